#include <string.h>

#include "base/clock.h"
#include "base/member.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/handler/call.h"

static int serve_note(struct db *db, struct call *call, struct error *err)
{
    struct event event = {.ts_ms = clock_utc_ms(), .kind = EVENT_NOTE};
    const char *text = "";
    const struct device *device = NULL;
    (void)db;
    int r = call_text(call, "text", &text, err);
    if (r >= 0)
        r = call_text(call, "device", &event.device, err);
    if (r >= 0 && event.device)
        r = site_find_device(call->site, event.device, &device, err);
    if (r < 0)
        return r;
    if (text[strspn(text, " \t\r\n")] == '\0')
        return error_set(err, -EINVAL, "the note is empty; give it some text");

    r = event_emit(call->events, event, err, "%s", text);
    if (r >= 0 && json_object_set_new(call->reply, "ts_ms", json_integer(event.ts_ms)) < 0)
        return error_no_memory(err);
    return r;
}

static int print_note(const json_t *reply, struct error *err)
{
    (void)err;
    printf("noted at %s\n", time_format(member_integer(reply, "ts_ms")).text);
    return 0;
}

static int run_note(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *members = json_pack("{s:o}", "device", json_text(ctl_option(ctl, "device")));
    const int r = ctl_add_words(ctl, 0, members, "text", err);
    return r < 0 ? r : ctl_ask_and_print(ctl, TAKE(members), print_note, err);
}

static const struct program_option options[] = {
    {"device", 0, "NAME", "the device that it is about"},
    {0},
};

const struct command note_command = {
    .name = "note",
    .arguments = "TEXT",
    .min_arguments = 1,
    .max_arguments = NOTE_MAX_WORDS,
    .summary = "put a dated remark in the log",
    .options = options,
    .run = run_note,
    .privileged = true,
    .on_log = serve_note,
};
