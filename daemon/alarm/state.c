#include "alarm/state.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "alarm/inputs.h"
#include "base/number.h"
#include "base/text.h"
#include "calc/round.h"

int alarm_state_init(struct alarm_state *state, const struct alarm *alarm,
                     struct transitions *transitions, struct alarm_time now, struct error *err)
{
    *state = (struct alarm_state){
        .alarm = alarm,
        .transitions = transitions,
        .status = {.row = alarm_row_blank(alarm, ROW_LEVEL), .value = NAN},
        .started_us = now.us,
        .heard_us = now.us,
        .evaluated_us = now.us,
    };
    if (alarm->rate_over_ms != 0)
        return rate_history_init(&state->history, alarm->rate_over_ms,
                                 alarm_input_pace_ms(alarm->target), err);
    if (alarm->kind != ALARM_ON_CHAIN)
        return 0;

    state->round_length_ms = round_length_ms(alarm->chain);
    state->links_mm = calloc(alarm->chain->link_count, sizeof(*state->links_mm));
    state->links_seen = calloc(alarm->chain->link_count, sizeof(*state->links_seen));
    return state->links_mm && state->links_seen ? 0 : error_no_memory(err);
}

void alarm_state_free(struct alarm_state *state)
{
    rate_history_free(&state->history);
    free(state->links_mm);
    free(state->links_seen);
}

void alarm_state_resume(struct alarm_state *state, const struct alarm_row *row)
{
    const struct alarm_row blank = alarm_row_blank(state->alarm, ROW_LEVEL);

    state->status.row = *row;
    text_copy(state->status.row.unit, sizeof(blank.unit), blank.unit);
    state->status.value = row->value;
    state->limit =
        (struct limit_state){.level = row->level, .low_side = row->value < row->threshold};
    state->transitions->changed = true;
}

void alarm_state_inherit(struct alarm_state *state, const struct alarm_state *before)
{
    alarm_state_resume(state, &before->status.row);
    state->status.value = before->status.value;
    text_copy(state->status.problem, sizeof(state->status.problem), before->status.problem);
    text_copy(state->obstacle, sizeof(state->obstacle), before->obstacle);
    state->limit = before->limit;
    state->started_us = before->started_us;
    state->heard_us = before->heard_us;
    state->evaluated_us = before->evaluated_us;
    state->heard = before->heard;
    state->paused = before->paused;
    state->lacks_baseline = before->lacks_baseline;
    rate_history_extend(&state->history, &before->history, INT64_MIN);
}

struct alarm_memory alarm_state_memory(const struct alarm_state *state)
{
    struct alarm_memory memory;

    memcpy(memory.runs, state->limit.runs, sizeof(memory.runs));
    memcpy(memory.problem, state->status.problem, sizeof(memory.problem));
    return memory;
}

void alarm_state_recall(struct alarm_state *state, const struct alarm_memory *memory)
{
    memcpy(state->limit.runs, memory->runs, sizeof(memory->runs));
    /* What was wrong may have been fixed, but only a reading can show it. */
    if (memory->problem[0] && !state->status.problem[0])
        text_copy(state->status.problem, sizeof(state->status.problem),
                  "waiting for a good reading");
}

static struct event event_about(const struct alarm *alarm, enum event_kind kind, int64_t ts_ms)
{
    const char *device = alarm->kind == ALARM_ON_CHAIN ? NULL : alarm->target.device->name;

    return (struct event){.kind = kind, .ts_ms = ts_ms, .device = device};
}

static void announce_level(const struct alarm_state *state, enum alarm_level was, int64_t ts_ms)
{
    const struct event_sink events = state->transitions->events;
    const struct alarm_row *row = &state->status.row;
    const struct amount_text value = amount_format(row->value, row->unit);

    if (row->level == LEVEL_CLEAR) {
        event_emit(events, event_about(state->alarm, EVENT_ALARM_CLEARED, ts_ms), NULL,
                   "alarm %s has cleared: %s is %s", row->name, row->subject, value.text);
        return;
    }
    const enum event_kind kind = was == LEVEL_CLEAR ? EVENT_ALARM_RAISED : EVENT_ALARM_CHANGED;
    event_emit(events, event_about(state->alarm, kind, ts_ms), NULL,
               "alarm %s is %s%s: %s is %s, against a limit of %s", row->name,
               row->level < was ? "back to " : "", alarm_level_name(row->level), row->subject,
               value.text, amount_format(row->threshold, row->unit).text);
}

void alarm_state_set_level(struct alarm_state *state, enum alarm_level level, double threshold,
                           int64_t ts_ms)
{
    struct alarm_row *row = &state->status.row;
    struct alarm_row ended = *row;

    state->limit.level = level;
    if (level == ended.level)
        return;

    /* A row never ends before it began, whatever the clock has done. */
    ended.cleared_ms = ts_ms = MAX(ts_ms, ended.raised_ms);
    if (ended.level != LEVEL_CLEAR)
        transitions_update(state->transitions, &ended);

    *row = alarm_row_blank(state->alarm, ROW_LEVEL);
    row->level = level;
    row->value = state->status.value;
    row->threshold = threshold;
    if (level != LEVEL_CLEAR) {
        row->raised_ms = ts_ms;
        text_copy(row->follows_uid, sizeof(row->follows_uid), ended.uid);
        /* Whoever has acknowledged red need not be called again for amber. */
        if (level < ended.level && ended.acknowledged_ms != 0)
            row->acknowledged_ms = ts_ms;
        transitions_begin(state->transitions, row);
    }
    announce_level(state, ended.level, ts_ms);
}

void alarm_state_step(struct alarm_state *state, struct evidence evidence, int64_t ts_ms)
{
    const struct limit_state before = state->limit;

    limit_step(state->alarm, &state->limit, evidence);
    if (memcmp(before.runs, state->limit.runs, sizeof(before.runs)) != 0)
        state->memory_version = ++state->transitions->version;
    if (!evidence.partial || state->limit.level != before.level)
        state->status.value = limit_worst(state->alarm, state->limit.level, evidence);
    if (state->limit.level != before.level)
        alarm_state_set_level(state, state->limit.level, limit_crossed(state->alarm, &state->limit),
                              ts_ms);
}

void alarm_state_set_problem(struct alarm_state *state, const char *problem, struct alarm_time now)
{
    struct transitions *transitions = state->transitions;
    struct alarm_status *status = &state->status;
    const bool had = status->problem[0] != '\0';

    if (problem ? text_equal(problem, status->problem) : !had)
        return;
    text_copy(status->problem, sizeof(status->problem), problem ? problem : "");
    state->memory_version = ++transitions->version;
    transitions->changed = true;

    if (!had)
        event_emit(transitions->events, event_about(state->alarm, EVENT_ALARM_PROBLEM, now.ms),
                   NULL, "alarm %s cannot be evaluated: %s", status->row.name, problem);
    else if (!problem)
        event_emit(transitions->events,
                   event_about(state->alarm, EVENT_ALARM_PROBLEM_ENDED, now.ms), NULL,
                   "alarm %s is being evaluated", status->row.name);
}

void alarm_withdraw(struct transitions *transitions, struct alarm_row row, struct alarm_time now)
{
    row.cleared_ms = MAX(now.ms, row.raised_ms);
    row.withdrawn = true;
    transitions_update(transitions, &row);
    event_emit(transitions->events,
               (struct event){.kind = EVENT_ALARM_CLEARED, .ts_ms = row.cleared_ms}, NULL,
               "alarm %s was closed while %s: the topology no longer has it on the %s", row.name,
               alarm_level_name(row.level), row.subject);
}
