#include <string.h>

#include "alarm/inputs.h"
#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/handler/call.h"
#include "store/tables/alarms.h"
#include "store/tables/pauses.h"

static int refuse_unraised(const struct site *site, const char *name, struct error *err)
{
    if (alarm_find(site, name))
        return error_set(err, -ENOENT, "alarm %s is clear, with nothing to acknowledge", name);
    struct suggestion suggestion = {.word = name};
    suggestion_offer(&suggestion, ALARM_DAMAGED_LOG);
    for (size_t i = 0; i < site->alarm_count; i++)
        suggestion_offer(&suggestion, site->alarms[i].name);
    if (suggestion.best)
        return error_set(err, -ENOENT, "no alarm is named %s; did you mean %s?", name,
                         suggestion.best);
    return error_set(err, -ENOENT, "no alarm is named %s; `plumbctl alarms` lists them", name);
}

/* One that has cleared unseen may still be acknowledged. A second time only adds its note. */
static int acknowledge_alarm(struct db *db, const struct site *site, const char *name,
                             struct alarm_row *row, struct error *err)
{
    const int r = alarm_newest(db, ROW_LEVEL, name, row, err);
    if (r < 0)
        return r;
    if (r == 0 || (row->cleared_ms != 0 && row->acknowledged_ms != 0))
        return refuse_unraised(site, name, err);
    if (row->acknowledged_ms != 0)
        return 0;
    row->acknowledged_ms = clock_utc_ms();
    return alarm_acknowledge(db, row->id, row->acknowledged_ms, err);
}

static int acknowledge_damage(struct db *db, struct alarm_row *row, struct error *err)
{
    const int r = damage_clear(db, err);
    if (r == 0)
        return error_set(err, -ENOENT, "no damaged log is waiting to be acknowledged");
    row->acknowledged_ms = clock_utc_ms();
    return MIN(r, 0);
}

static int serve_ack(struct db *db, struct call *call, struct error *err)
{
    const char *name = NULL;
    struct alarm_row row = {0};
    int r = call_required_text(call, "name", &name, err);
    if (r < 0)
        return r;
    r = strcmp(name, ALARM_DAMAGED_LOG) == 0 ? acknowledge_damage(db, &row, err)
                                             : acknowledge_alarm(db, call->site, name, &row, err);
    if (r < 0)
        return r;

    const struct alarm *alarm = alarm_find(call->site, name);
    struct event event = {.kind = EVENT_ALARM_ACKNOWLEDGED};
    if (alarm && alarm->kind != ALARM_ON_CHAIN)
        event.device = alarm->target.device->name;
    char what[256];
    snprintf(what, sizeof(what), "alarm %s was acknowledged", name);
    r = call_record(call, event, what, err);
    if (r < 0)
        return r;
    json_t *members = json_pack("{so so}", "name", json_text(name), "acknowledged_ms",
                                json_instant(row.acknowledged_ms));
    return call_reply(call, members, err);
}

static int print_acknowledgement(const json_t *reply, struct error *err)
{
    (void)err;
    printf("%s acknowledged at %s\n", member_text(reply, "name"),
           time_format(member_integer(reply, "acknowledged_ms")).text);
    return 0;
}

static int run_ack(struct ctl *ctl, struct error *err)
{
    if (ctl_argument(ctl, 1) && ctl_option(ctl, "note"))
        return ctl_usage(ctl, error_set(err, -EINVAL,
                                        "give the note once: after the name, or "
                                        "in quotes after --note"));
    AUTO_JSON json_t *members = json_pack("{s:o}", "name", json_text(ctl_argument(ctl, 0)));
    const int r = ctl_option(ctl, "note") ? ctl_add_note(ctl, members, err)
                                          : ctl_add_words(ctl, 1, members, "note", err);
    return r < 0 ? r : ctl_ask_and_print(ctl, TAKE(members), print_acknowledgement, err);
}

static const struct program_option options[] = {CTL_OPTION_NOTE, {0}};

const struct command ack_command = {
    .name = "ack",
    .arguments = "NAME [NOTE]",
    .min_arguments = 1,
    .max_arguments = NOTE_MAX_WORDS,
    .summary = "acknowledge an alarm",
    .options = options,
    .run = run_ack,
    .privileged = true,
    .on_log = serve_ack,
};
