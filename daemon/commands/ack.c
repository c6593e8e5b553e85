#include <string.h>

#include "alarm/inputs.h"
#include "alarm/logger_fault.h"
#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/handler/alarm_name.h"
#include "commands/handler/call.h"
#include "store/tables/alarms.h"
#include "store/tables/damage.h"

/* A second time only adds its note. Returns 1, or 0 if there is no such row. */
static int acknowledge_row(struct db *db, enum alarm_row_kind kind, const char *name,
                           int64_t *acknowledged_ms, struct error *err)
{
    struct alarm_row row;
    int r = alarm_newest(db, kind, name, &row, err);
    /* A level that has cleared unseen may still be acknowledged. */
    if (r <= 0 || (row.cleared_ms != 0 && (kind != ROW_LEVEL || row.acknowledged_ms != 0)))
        return MIN(r, 0);

    if (row.acknowledged_ms == 0)
        r = alarm_acknowledge(db, row.id, row.acknowledged_ms = clock_utc_ms(), err);
    *acknowledged_ms = MAX(*acknowledged_ms, row.acknowledged_ms);
    return r < 0 ? r : 1;
}

static int acknowledge_alarm(struct db *db, const struct site *site, const char *name,
                             int64_t *acknowledged_ms, struct error *err)
{
    int r = 0;

    for (enum alarm_row_kind kind = ROW_LEVEL; r >= 0 && kind <= ROW_FAULT; kind++)
        r = acknowledge_row(db, kind, name, acknowledged_ms, err);
    if (r < 0 || *acknowledged_ms != 0)
        return MIN(r, 0);

    r = alarm_name_check(site, name, err);
    if (r >= 0 && fault_is_named(name) && !alarm_find(site, name))
        return error_set(err, -ENOENT,
                         "the database has no open fault %s; to hold its messages back, use "
                         "`plumbctl shelve %s --for DURATION`",
                         name, name);
    return r < 0 ? r
                 : error_set(err, -ENOENT, "alarm %s is clear, with nothing to acknowledge", name);
}

static int acknowledge_damage(struct db *db, int64_t *acknowledged_ms, struct error *err)
{
    const int r = damage_clear(db, err);
    if (r == 0)
        return error_set(err, -ENOENT, "no damaged log is waiting to be acknowledged");
    *acknowledged_ms = clock_utc_ms();
    return MIN(r, 0);
}

static int serve_ack(struct db *db, struct call *call, struct error *err)
{
    const char *name = NULL;
    int64_t acknowledged_ms = 0;
    int r = call_required_text(call, "name", &name, err);
    if (r < 0)
        return r;
    r = strcmp(name, ALARM_DAMAGED_LOG) == 0
            ? acknowledge_damage(db, &acknowledged_ms, err)
            : acknowledge_alarm(db, call->site, name, &acknowledged_ms, err);
    if (r >= 0)
        r = alarm_name_record(call, name, EVENT_ALARM_ACKNOWLEDGED, "acknowledged", err);
    if (r < 0)
        return r;

    json_t *members = json_pack("{so so}", "name", json_text(name), "acknowledged_ms",
                                json_instant(acknowledged_ms));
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
    AUTO_JSON json_t *members = json_pack("{s:o}", "name", json_text(ctl_argument(ctl, 0)));
    const int r = ctl_add_note_or_words(ctl, 1, members, err);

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
