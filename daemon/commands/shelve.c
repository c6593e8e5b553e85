/* Holds an alarm's messages back for a time. It is still evaluated and recorded. */
#include <stdio.h>

#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/option_values.h"
#include "commands/cli/request_members.h"
#include "commands/handler/alarm_name.h"
#include "commands/handler/call.h"
#include "store/tables/shelves.h"

#define SHELF_MAX_MS MS_PER_YEAR

static int serve_shelve(struct db *db, struct call *call, struct error *err)
{
    const char *name = NULL;
    const int64_t for_ms = member_integer(call->request, "for_ms");
    int r = call_required_text(call, "name", &name, err);
    if (r >= 0)
        r = alarm_name_check(call->site, name, err);
    if (r < 0)
        return r;
    if (for_ms < 1 || for_ms > SHELF_MAX_MS)
        return error_set(err, -EINVAL, "a shelf lasts a whole number of milliseconds, 1ms to %s",
                         duration_format(SHELF_MAX_MS).text);

    struct shelf shelf = {.from_ms = clock_utc_ms()};
    shelf.until_ms = shelf.from_ms + for_ms;
    text_copy(shelf.name, sizeof(shelf.name), name);

    char what[96];
    snprintf(what, sizeof(what), "shelved until %s", time_format(shelf.until_ms).text);
    r = shelf_set(db, &shelf, err);
    if (r >= 0)
        r = alarm_name_record(call, name, EVENT_ALARM_SHELVED, what, err);
    if (r < 0)
        return r;
    json_t *members = json_pack("{so so}", "name", json_text(name), "shelved_until_ms",
                                json_instant(shelf.until_ms));
    return call_reply(call, members, err);
}

static int print_shelf(const json_t *reply, struct error *err)
{
    (void)err;
    printf("%s is shelved until %s: it is still recorded, but nobody is told of it\n",
           member_text(reply, "name"), time_format(member_integer(reply, "shelved_until_ms")).text);
    return 0;
}

static int run_shelve(struct ctl *ctl, struct error *err)
{
    int64_t for_ms = 0;
    int r = ctl_duration_option(ctl, "for", &for_ms, err);
    if (r < 0)
        return r;
    if (for_ms < 1 || for_ms > SHELF_MAX_MS)
        return ctl_usage(ctl,
                         error_set(err, -EINVAL,
                                   "a shelf always has an end: give --for, such as 2h, up to %s",
                                   duration_format(SHELF_MAX_MS).text));

    AUTO_JSON json_t *members =
        json_pack("{so sI}", "name", json_text(ctl_argument(ctl, 0)), "for_ms", (json_int_t)for_ms);
    r = ctl_add_note_or_words(ctl, 1, members, err);
    return r < 0 ? r : ctl_ask_and_print(ctl, TAKE(members), print_shelf, err);
}

static const struct program_option options[] = {
    {"for", 0, "DURATION", "how long, such as 2h; required"},
    CTL_OPTION_NOTE,
    {0},
};

const struct command shelve_command = {
    .name = "shelve",
    .arguments = "NAME [NOTE]",
    .min_arguments = 1,
    .max_arguments = NOTE_MAX_WORDS,
    .summary = "hold back an alarm's messages for a time",
    .options = options,
    .run = run_shelve,
    .privileged = true,
    .on_log = serve_shelve,
};
