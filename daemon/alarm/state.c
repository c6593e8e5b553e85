#include "alarm/state.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "alarm/blindness.h"
#include "alarm/inputs.h"
#include "base/clock.h"
#include "base/text.h"
#include "calc/round.h"

int alarm_state_init(struct alarm_state *state, const struct alarm *alarm,
                     struct transitions *transitions, struct alarm_time now, struct error *err)
{
    const struct channel_ref *sources;
    const size_t count = alarm_inputs(alarm, &sources);

    *state = (struct alarm_state){
        .alarm = alarm,
        .transitions = transitions,
        .inputs = calloc(count, sizeof(*state->inputs)),
        .input_count = count,
        .row = alarm_row_blank(alarm, ROW_LEVEL),
        .unknown = alarm_row_blank(alarm, ROW_UNKNOWN),
        .value = NAN,
        .least.value = NAN,
        .most.value = NAN,
        .attributor = attributor_for(alarm),
        .started_us = now.us,
        .heard_us = now.us,
        .evaluated_us = now.us,
        .sighted = now,
        .round_start_ms = INT64_MIN,
        .unchanged_raw = NAN,
    };
    if (!state->inputs)
        return error_no_memory(err);
    for (size_t i = 0; i < count; i++)
        state->inputs[i].source = sources[i];

    if (alarm->rate_over_ms != 0)
        return rate_history_init(&state->history, alarm->rate_over_ms,
                                 alarm_input_pace_ms(alarm->target), err);
    if (alarm->kind != ALARM_ON_CHAIN)
        return 0;

    state->round_length_ms = round_length_ms(alarm->chain);
    state->links_mm = calloc(count, sizeof(*state->links_mm));
    return state->links_mm ? 0 : error_no_memory(err);
}

void alarm_state_free(struct alarm_state *state)
{
    rate_history_free(&state->history);
    free(state->inputs);
    free(state->links_mm);
}

/* A new sensor may have another unit. */
static void take_row(struct alarm_row *own, const struct alarm_row *row)
{
    const struct alarm_row blank = *own;

    *own = *row;
    memcpy(own->unit, blank.unit, sizeof(own->unit));
}

void alarm_state_resume(struct alarm_state *state, const struct alarm_row *row)
{
    struct alarm_row *own = row->kind == ROW_UNKNOWN ? &state->unknown : &state->row;

    take_row(own, row);
    transitions_touch(state->transitions, own);
    state->transitions->changed = true;
    if (row->kind == ROW_UNKNOWN) {
        own->current = row->value;
        return;
    }
    own->peak = isnan(row->peak) ? row->value : row->peak;
    state->value = row->value;
    state->least = state->most =
        (struct estimate){.value = own->peak, .beyond_range = own->peak_beyond_range};
    state->limit = limit_state_at(row->level, row->low_side);
}

void alarm_state_inherit(struct alarm_state *state, const struct alarm_state *before,
                         const char *who)
{
    const struct evidence last = {before->value, before->value, false};
    const struct alarm_time now = state->sighted;

    take_row(&state->row, &before->row);
    take_row(&state->unknown, &before->unknown);
    state->value = before->value;
    state->least = before->least;
    state->most = before->most;
    state->limit = before->limit;
    attributor_inherit(
        &state->attributor, &before->attributor,
        isnan(before->value) || limit_level_of(state->alarm, last) > before->row.level, who);
    state->evaluations = before->evaluations;
    state->started_us = before->started_us;
    state->heard_us = before->heard_us;
    state->evaluated_us = before->evaluated_us;
    state->sighted = before->sighted;
    state->heard = before->heard;
    state->pause = before->pause;
    state->lacks_baseline = before->lacks_baseline;
    memcpy(state->obstacle, before->obstacle, sizeof(state->obstacle));
    memcpy(state->problem, before->problem, sizeof(state->problem));
    rate_history_extend(&state->history, &before->history, INT64_MIN);
    state->unchanged_raw = before->unchanged_raw;
    state->unchanged_ms = before->unchanged_ms;

    /* Under a shorter interval, the wait since the last poll of the longer one is no blindness. */
    if (!before->problem[0] && alarm_pace_ms(state->alarm) < alarm_pace_ms(before->alarm)) {
        state->evaluated_us = now.us;
        state->sighted = now;
    }
}

struct alarm_memory alarm_state_memory(const struct alarm_state *state)
{
    const bool blind = state->problem[0] != '\0';
    struct alarm_memory memory = {
        .swing_run = state->limit.swing_run,
        .blind_since_ms = blind && state->pause != PAUSE_TIMED ? state->sighted.ms : 0,
        .last_value = blind ? state->value : NAN,
        .unchanged_raw = state->unchanged_raw,
        .unchanged_ms = state->unchanged_ms,
        .decided_on = state->attributor.decided_on,
    };

    memcpy(memory.runs, state->limit.runs, sizeof(memory.runs));
    memcpy(memory.problem, state->problem, sizeof(memory.problem));
    return memory;
}

void alarm_state_recall(struct alarm_state *state, const struct alarm_memory *memory,
                        struct alarm_time now)
{
    memcpy(state->limit.runs, memory->runs, sizeof(memory->runs));
    state->limit.swing_run = memory->swing_run;
    if (memory->decided_on.limits_digest != 0)
        state->attributor.decided_on = memory->decided_on;
    if (memory->unchanged_ms > 0) {
        state->unchanged_raw = memory->unchanged_raw;
        state->unchanged_ms = memory->unchanged_ms;
    }
    if (!memory->problem[0])
        return;

    /* What was wrong may have been fixed, but only a reading can show it. */
    if (!state->problem[0])
        text_copy(state->problem, sizeof(state->problem), PROBLEM_AWAITING_READING);
    if (!isnan(memory->last_value))
        state->value = state->row.current = memory->last_value;
    /* So that restarts cannot hide a dead sensor. */
    if (memory->blind_since_ms != 0 && memory->blind_since_ms < now.ms)
        state->sighted = (struct alarm_time){
            now.us - MIN(now.ms - memory->blind_since_ms, 2 * MS_PER_YEAR) * US_PER_MS,
            memory->blind_since_ms};
}

void alarm_state_remember(struct alarm_state *state)
{
    state->memory_version = ++state->transitions->version;
}

struct event alarm_state_event(const struct alarm_state *state, enum event_kind kind, int64_t ts_ms)
{
    const struct alarm *alarm = state->alarm;
    const char *device = alarm->kind == ALARM_ON_CHAIN ? NULL : alarm->target.device->name;

    return (struct event){.kind = kind, .ts_ms = ts_ms, .device = device};
}
