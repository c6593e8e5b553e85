#include "commands/adjust/dialogue.h"

#include "base/log.h"
#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"

const struct program_option dialogue_options[] = {CTL_OPTION_YES, {0}};

/* A dry run finds any mistake before the operator is asked, and words the question. */
static int confirm(struct ctl *ctl, json_t *request, struct error *err)
{
    json_t *dry_run = json_copy(request);
    AUTO_JSON json_t *reply = NULL;
    char question[2048] = "";
    const json_t *warning;
    size_t i;

    json_object_set_new(dry_run, "dry_run", json_true());
    int r = ctl_ask(ctl, dry_run, &reply, err);
    if (r < 0)
        return r;

    json_array_foreach (json_object_get(reply, "warnings"), i, warning) {
        text_append(question, sizeof(question), "warning: %s\n", json_string_value(warning));
    }
    text_append(question, sizeof(question), "%s?", member_text(reply, "question"));
    return ctl_confirm(ctl, question, err);
}

static void show_progress(void *context, const json_t *item)
{
    (void)context;
    log_info("%s", member_text(item, "doing"));
}

static void print_change(const json_t *reply)
{
    const char *setting = member_text(reply, "setting"), *old = json_get_text(reply, "old");

    if (!member_true(reply, "written")) {
        printf("%s is already %s; nothing was written\n", setting, member_text(reply, "new"));
        return;
    }
    printf("%s is now %s", setting, member_text(reply, "new"));
    if (old)
        printf(", and was %s", old);
    puts(member_true(reply, "verified") ? " (verified)"
                                        : " (acknowledged; it cannot be read back)");
}

static void print_action(const json_t *reply)
{
    printf("%s done", member_text(reply, "action"));
    if (json_get_text(reply, "old"))
        printf("; before: %s", json_get_text(reply, "old"));
    if (json_get_text(reply, "new"))
        printf("; now: %s", json_get_text(reply, "new"));
    putchar('\n');
}

static int print_outcome(const json_t *reply, struct error *err)
{
    const json_t *settling_ms = json_object_get(reply, "settling_ms");
    const char *advice = json_get_text(json_object_get(reply, "topology"), "advice");

    (void)err;
    printf("%s: ", member_text(reply, "device"));
    if (json_object_get(reply, "action"))
        print_action(reply);
    else
        print_change(reply);
    if (member_true(reply, "new_series"))
        puts("its zero has moved, so a new series starts");
    if (settling_ms)
        printf("its readings are marked `maintenance` for %s, while its filter settles\n",
               duration_describe(json_integer_value(settling_ms)).text);
    if (advice)
        printf("the topology is out of date: %s\n", advice);
    return 0;
}

int dialogue_run(struct ctl *ctl, const char *setting, const char *value, struct error *err)
{
    AUTO_JSON json_t *request = ctl_device_members(ctl);
    AUTO_JSON json_t *reply = NULL;

    if (setting)
        json_object_set_new(request, "setting", json_text(setting));
    if (value)
        json_object_set_new(request, "value", json_text(value));
    int r = ctl_option(ctl, "yes") ? 0 : confirm(ctl, request, err);
    if (r < 0)
        return r;

    json_object_set_new(request, "confirm", json_true());
    r = ctl_ask_with_progress(ctl, TAKE(request), (struct progress_sink){.take = show_progress},
                              &reply, err);
    return r < 0 ? r : ctl_print_reply(ctl, reply, print_outcome, err);
}
