#include "service/movement/sentry.h"

#include <stdarg.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "calc/round.h"
#include "store/read/measure.h"
#include "store/tables/events.h"

static struct event event_about(const struct alarm *alarm, enum event_kind kind, int64_t ts_ms)
{
    const char *device = alarm->kind == ALARM_ON_CHAIN ? NULL : alarm->target.device->name;
    return (struct event){.ts_ms = ts_ms, .device = device, .kind = kind};
}

/* Silence counts from the last reading in the log, so that nightly restarts do not hide it. */
static int start_clock(struct sentry *sentry, struct db *db, struct error *err)
{
    const int64_t now_us = clock_now_us();
    sentry->clock = (struct sentry_clock){now_us, now_us, now_us};
    if (sentry->alarm->kind != ALARM_ON_SILENCE)
        return 0;
    int64_t answered_ms = 0;
    const int r = measure_last_answer(db, sentry->alarm->target.device->name, &answered_ms, err);
    if (r > 0)
        sentry->clock.heard_us -= MAX(clock_utc_ms() - answered_ms, 0) * US_PER_MS;
    return MIN(r, 0);
}

static int recall(struct sentry *sentry, struct db *db, struct error *err)
{
    struct alarm_status *status = &sentry->status;
    const int r = alarm_recall(db, status->row.name, status->row.subject, &sentry->saved, err);
    if (r < 0)
        return r;
    sentry->limit.level = status->row.level;
    sentry->limit.low_side = status->row.value < status->row.threshold;
    memcpy(sentry->limit.runs, sentry->saved.runs, sizeof(sentry->limit.runs));

    char missing[ALARM_MAX_TEXT];
    text_copy(missing, sizeof(missing), status->problem);
    text_copy(status->problem, sizeof(status->problem), sentry->saved.problem);
    sentry->lacks_baseline = missing[0] != '\0';
    if (sentry->lacks_baseline)
        return sentry_record_problem(sentry, db, missing, err);
    /* What was wrong may have been fixed, but only a reading can show it. */
    if (status->problem[0] && !sentry->obstacle[0])
        return sentry_record_problem(sentry, db, "waiting for a good reading", err);
    return 0;
}

int sentry_load(struct sentry *sentry, struct db *db, const struct alarm *alarm,
                const struct sentry *before, struct error *err)
{
    sentry->alarm = alarm;
    if (alarm->kind == ALARM_ON_CHAIN) {
        sentry->round_ms = round_length_ms(alarm->chain);
        sentry->links = calloc(alarm->chain->link_count, sizeof(*sentry->links));
        if (!sentry->links)
            return error_no_memory(err);
    }
    int r = alarm_status_read(db, alarm, &sentry->status, err);
    if (r < 0)
        return r;

    if (before && strcmp(before->status.row.subject, sentry->status.row.subject) == 0) {
        sentry->clock = before->clock;
        sentry->status.value = before->status.value;
        text_copy(sentry->obstacle, sizeof(sentry->obstacle), before->obstacle);
    } else {
        r = start_clock(sentry, db, err);
    }
    return r < 0 ? r : recall(sentry, db, err);
}

void sentry_free(struct sentry *sentry)
{
    free(sentry->links);
}

int sentry_record_level(struct sentry *sentry, struct db *db, int64_t ts_ms, double threshold,
                        struct error *err)
{
    struct alarm_row *row = &sentry->status.row;
    const enum alarm_level was = row->level;
    const enum alarm_level level = sentry->limit.level;
    const int64_t follows = row->id;
    if (level == was)
        return 0;
    /* A row never ends before it began, whatever the clock has done. */
    ts_ms = MAX(ts_ms, row->raised_ms);
    int r = follows != 0 ? alarm_end(db, follows, ts_ms, false, err) : 0;
    if (r < 0)
        return r;

    row->id = 0;
    row->level = level;
    row->raised_ms = level == LEVEL_CLEAR ? 0 : ts_ms;
    row->value = sentry->status.value;
    row->threshold = threshold;
    /* Whoever has acknowledged red need not be called again for amber. */
    const bool known = was == LEVEL_RED && level == LEVEL_AMBER && row->acknowledged_ms != 0;
    row->acknowledged_ms = known ? ts_ms : 0;

    const struct amount_text value = amount_format(row->value, row->unit);
    if (level == LEVEL_CLEAR)
        return event_emit(db_events(db), event_about(sentry->alarm, EVENT_ALARM_CLEARED, ts_ms),
                          err, "alarm %s has cleared: %s is %s", row->name, row->subject,
                          value.text);
    r = alarm_begin(db, row, follows, err);
    if (r < 0)
        return r;
    enum event_kind kind = was == LEVEL_CLEAR ? EVENT_ALARM_RAISED : EVENT_ALARM_CHANGED;
    return event_emit(db_events(db), event_about(sentry->alarm, kind, ts_ms), err,
                      "alarm %s is %s%s: %s is %s, against a limit of %s", row->name,
                      level < was ? "back to " : "", alarm_level_name(level), row->subject,
                      value.text, amount_format(threshold, row->unit).text);
}

int sentry_record_problem(struct sentry *sentry, struct db *db, const char *problem,
                          struct error *err)
{
    struct alarm_status *status = &sentry->status;
    const bool had = status->problem[0] != '\0';
    text_copy(status->problem, sizeof(status->problem), problem ? problem : "");
    if (problem && !had)
        return event_emit(db_events(db),
                          event_about(sentry->alarm, EVENT_ALARM_PROBLEM, clock_utc_ms()), err,
                          "alarm %s cannot be evaluated: %s", status->row.name, problem);
    if (!problem && had)
        return event_emit(db_events(db),
                          event_about(sentry->alarm, EVENT_ALARM_PROBLEM_ENDED, clock_utc_ms()),
                          err, "alarm %s is being evaluated", status->row.name);
    return 0;
}

int sentry_save(struct sentry *sentry, struct db *db, struct error *err)
{
    struct alarm_memory *saved = &sentry->saved;
    const struct alarm_status *status = &sentry->status;
    if (memcmp(saved->runs, sentry->limit.runs, sizeof(saved->runs)) == 0 &&
        strcmp(saved->problem, status->problem) == 0)
        return 0;
    memcpy(saved->runs, sentry->limit.runs, sizeof(saved->runs));
    text_copy(saved->problem, sizeof(saved->problem), status->problem);
    return alarm_remember(db, status->row.name, status->row.subject, saved, err);
}

int sentry_withdraw(struct db *db, const struct alarm_row *row, struct error *err)
{
    const int64_t ts_ms = MAX(clock_utc_ms(), row->raised_ms);
    const int r = alarm_end(db, row->id, ts_ms, true, err);
    if (r < 0)
        return r;
    return event_emit(db_events(db), (struct event){.ts_ms = ts_ms, .kind = EVENT_ALARM_CLEARED},
                      err, "alarm %s was closed while %s: the topology no longer has it on the %s",
                      row->name, alarm_level_name(row->level), row->subject);
}
