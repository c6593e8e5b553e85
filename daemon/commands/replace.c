#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/replace_plan.h"
#include "store/tables/sensors.h"

static int record(struct call *call, const struct replace_plan *plan, struct error *err)
{
    const struct replacement *replacement = &plan->replacement;
    const bool dated = replacement->from_ms != INT64_MAX;
    char what[4 * REPLACE_MAX_TEXT] = "";

    text_append(what, sizeof(what), "%s is a new sensor from %s", plan->device->name,
                dated ? time_format(replacement->to_ms).text : "its next reading");
    if (replacement->guessed)
        text_append(what, sizeof(what), ", when %s", plan->evidence);
    if (plan->edited[0])
        text_append(what, sizeof(what), ", and the recent edit of %s counts for it only",
                    plan->edited);

    /* Even after a swap in the past: if the guess is wrong, this is the next best place. */
    const bool stated = dated && !replacement->guessed;
    const struct event event = {
        .device = plan->device->name, .kind = EVENT_REPLACE, .new_zero = !stated};
    const int r = call_record(call, event, what, err);
    if (r < 0)
        return r;

    json_t *members =
        json_pack("{so so so so so so}", "device", json_text(plan->device->name), "from_ms",
                  json_instant(dated ? replacement->from_ms : 0), "to_ms",
                  json_instant(dated ? replacement->to_ms : 0), "evidence",
                  json_text_or_null(plan->evidence), "passed_over",
                  json_text_or_null(plan->passed_over), "edited", json_text_or_null(plan->edited));
    return call_reply(call, members, err);
}

static int serve_keep_edits(struct db *db, struct call *call, struct error *err)
{
    const struct device *device = NULL;
    const char *name = NULL;
    char edited[REPLACE_MAX_TEXT], what[2 * REPLACE_MAX_TEXT] = "";

    if (member_known(call->request, "from_ms") || member_known(call->request, "to_ms"))
        return error_set(err, -EINVAL,
                         "--keep-edits is for after a replacement, and takes no time");
    int r = call_required_text(call, "device", &name, err);
    if (r >= 0)
        r = site_find_device(call->site, name, &device, err);
    if (r >= 0)
        r = sensors_list_passed_edits(db, device, edited, sizeof(edited), err);
    if (r < 0)
        return r;
    if (!edited[0])
        return error_set(err, -ENOENT,
                         "the last replacement of %s took no edit away from the old sensor, so "
                         "there is nothing to change",
                         device->name);

    text_append(what, sizeof(what), "the edit of %s now applies to the old sensor of %s too",
                edited, device->name);
    r = replace_keep_edits(db, device, clock_utc_ms(), call->who, err);
    if (r >= 0)
        r = call_record(call, (struct event){.device = device->name, .kind = EVENT_REPLACE}, what,
                        err);
    if (r < 0)
        return r;
    return call_reply(
        call, json_pack("{so so}", "device", json_text(device->name), "message", json_text(what)),
        err);
}

static int serve_replace(struct db *db, struct call *call, struct error *err)
{
    struct replace_plan plan = {0};

    if (member_true(call->request, "keep_edits"))
        return serve_keep_edits(db, call, err);

    int r = replace_plan(db, call, &plan, err);
    if (r >= 0)
        r = caution_raise(call, plan.warning, plan.question, err);
    if (r != 0)
        return MIN(r, 0);
    r = replace_device(db, plan.device, &plan.replacement, err);
    return r < 0 ? r : record(call, &plan, err);
}

static int print_replacement(const json_t *reply, struct error *err)
{
    (void)err;
    const char *device = json_get_text(reply, "device");
    const char *evidence = json_get_text(reply, "evidence");
    const bool dated = json_is_integer(json_object_get(reply, "to_ms"));

    if (member_known(reply, "message")) {
        puts(member_text(reply, "message"));
        return 0;
    }
    printf("%s is a new sensor from %s; its movement carries over\n", device,
           dated ? time_format(member_integer(reply, "to_ms")).text : "its next reading");
    if (evidence)
        printf("that is when %s; if the swap was at another time, repeat this with --from\n",
               evidence);
    else if (member_known(reply, "passed_over"))
        printf("if the swap is still to come, pause %s for it and repeat this before you resume\n",
               device);
    else if (!dated)
        printf("if the new sensor has been logged already, repeat this with --from\n");
    if (member_known(reply, "edited"))
        printf("the recent edit of %s counts for the new sensor only; if it corrected the old "
               "sensor, run `plumbctl replace %s --keep-edits`\n",
               member_text(reply, "edited"), device);
    return 0;
}

static int run_replace(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *members = ctl_device_members(ctl);
    AUTO_JSON json_t *reply = NULL;

    if (ctl_option(ctl, "keep-edits"))
        json_object_set_new(members, "keep_edits", json_true());
    int r = ctl_add_period(ctl, members, err);
    if (r >= 0)
        r = ctl_add_note(ctl, members, err);
    if (r >= 0)
        r = ctl_ask_with_care(ctl, TAKE(members), &reply, err);
    return r < 0 ? r : ctl_print_reply(ctl, reply, print_replacement, err);
}

static const struct program_option options[] = {
    {"from", 0, "TIME", "when the work began; found from the readings by default"},
    {"to", 0, "TIME", "when the new sensor was in place; the same as --from by default"},
    {"keep-edits", 0, NULL, "afterwards: the edits just before it corrected the old sensor"},
    CTL_OPTION_NOTE,
    CTL_OPTION_YES,
    {0},
};

const struct command replace_command = {
    .name = "replace",
    .arguments = "DEVICE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "carry a device's movement over to a new sensor",
    .options = options,
    .run = run_replace,
    .privileged = true,
    .on_log = serve_replace,
};
