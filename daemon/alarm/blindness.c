#include "alarm/blindness.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "alarm/inputs.h"
#include "base/clock.h"
#include "base/text.h"

#define PATIENCE_POLLS 3
#define PATIENCE_MS 3000

/* One missed poll leaves a gap of two intervals, and must send nothing. */
static int64_t blind_after_us(const struct alarm *alarm)
{
    const int64_t pace_ms = alarm_pace_ms(alarm);

    return MAX(blind_after_ms(alarm->blind_after_ms, pace_ms), pace_ms * 5 / 2) * US_PER_MS;
}

int64_t blindness_patience_us(const struct alarm *alarm)
{
    return MIN(MAX(PATIENCE_MS, PATIENCE_POLLS * alarm_pace_ms(alarm)) * US_PER_MS,
               blind_after_us(alarm));
}

void blindness_obstruct(struct alarm_state *state, struct channel_ref source, const char *why,
                        const char *detail)
{
    snprintf(state->obstacle, sizeof(state->obstacle), "%s.%s %s%s", source.device->name,
             source.channel->name, why, detail);
}

void blindness_obstruct_silent(struct alarm_state *state, const struct alarm_input *input)
{
    const char *device = input->source.device->name;

    if (*input->pause == PAUSE_NONE)
        blindness_obstruct(state, input->source, "is giving no readings", "");
    else if (*input->pause == PAUSE_TIMED)
        snprintf(state->obstacle, sizeof(state->obstacle), "%s is paused", device);
    else
        snprintf(state->obstacle, sizeof(state->obstacle),
                 "%s is paused, until someone runs `plumbctl resume %s`", device, device);
}

static void explain(struct transitions *transitions, struct alarm_row *row, const char *problem)
{
    if (row->level == LEVEL_CLEAR || text_equal(problem, PROBLEM_AWAITING_READING))
        return;
    text_copy(row->problem, sizeof(row->problem), problem);
    transitions_touch(transitions, row);
}

void blindness_set_problem(struct alarm_state *state, const char *problem, struct alarm_time now)
{
    struct transitions *transitions = state->transitions;
    const bool had = state->problem[0] != '\0';

    if (problem ? text_equal(problem, state->problem) : !had)
        return;
    text_copy(state->problem, sizeof(state->problem), problem ? problem : "");
    alarm_state_remember(state);
    transitions->changed = true;

    if (!problem) {
        event_emit(transitions->events, alarm_state_event(state, EVENT_ALARM_PROBLEM_ENDED, now.ms),
                   NULL, "alarm %s is being evaluated", state->row.name);
        return;
    }
    explain(transitions, &state->row, problem);
    explain(transitions, &state->unknown, problem);
    if (!had)
        event_emit(transitions->events, alarm_state_event(state, EVENT_ALARM_PROBLEM, now.ms), NULL,
                   "alarm %s cannot be evaluated: %s", state->row.name, problem);
}

void blindness_end(struct alarm_state *state, struct alarm_time now)
{
    state->evaluated_us = now.us;
    state->sighted = now;
    if (state->evaluations < state->alarm->hold)
        state->transitions->changed |= ++state->evaluations == state->alarm->hold;
    blindness_set_problem(state, NULL, now);

    if (state->unknown.level != LEVEL_CLEAR) {
        state->unknown.current = state->value;
        state->unknown.peak = state->row.peak;
        state->unknown.peak_beyond_range = state->row.peak_beyond_range;
        transitions_end(state->transitions, &state->unknown, now.ms);
    }
}

/* What the readings said is out of date once they have stopped. */
static void give_problem(struct alarm_state *state, int64_t patience_us, struct alarm_time now)
{
    const struct alarm *alarm = state->alarm;
    const bool unheard = now.us >= state->heard_us + patience_us || !state->obstacle[0];

    if (state->lacks_baseline && state->problem[0])
        return;
    if (state->lacks_baseline)
        text_copy(state->obstacle, sizeof(state->obstacle),
                  "its baseline is not known, since the database cannot be read");
    else if (unheard && alarm->kind == ALARM_ON_CHAIN && state->pause == PAUSE_NONE)
        snprintf(state->obstacle, sizeof(state->obstacle), "chain %s is giving no readings",
                 alarm->chain->name);
    else if (unheard)
        blindness_obstruct_silent(state, &state->inputs[0]);
    blindness_set_problem(state, state->obstacle, now);
}

int64_t blindness_notice(struct alarm_state *state, struct alarm_time now)
{
    const int64_t patience_us = blindness_patience_us(state->alarm);

    if (now.us < state->evaluated_us + patience_us)
        return state->evaluated_us + patience_us;
    give_problem(state, patience_us, now);

    /* The reason may change. */
    return state->lacks_baseline ? INT64_MAX : now.us + patience_us / PATIENCE_POLLS;
}

int64_t blindness_due_us(const struct alarm_state *state)
{
    const struct alarm *alarm = state->alarm;

    if (state->unknown.level != LEVEL_CLEAR || state->pause == PAUSE_TIMED ||
        (alarm->kind == ALARM_ON_SILENCE && state->pause == PAUSE_NONE))
        return INT64_MAX;
    /* After a start, its inputs have a few polls in which to answer. */
    return MAX(state->sighted.us + blind_after_us(alarm),
               state->started_us + blindness_patience_us(alarm));
}

void blindness_report(struct alarm_state *state, struct alarm_time now)
{
    const int64_t pace_us = alarm_pace_ms(state->alarm) * US_PER_MS;
    const int64_t lead_us = now.us - state->evaluated_us >= 2 * pace_us ? pace_us : 0;
    struct alarm_row *row = &state->unknown;

    if (now.us + lead_us < blindness_due_us(state))
        return;
    if (!state->problem[0] || text_equal(state->problem, PROBLEM_AWAITING_READING))
        give_problem(state, 2 * pace_us, now);

    *row = alarm_row_blank(state->alarm, ROW_UNKNOWN);
    row->level = MAX(state->row.level, LEVEL_AMBER);
    row->raised_ms = now.ms;
    row->value = row->current = state->value;
    row->threshold = state->row.threshold;
    row->peak = state->row.peak;
    row->peak_beyond_range = state->row.peak_beyond_range;
    memcpy(row->problem, state->problem, sizeof(row->problem));
    transitions_begin(state->transitions, row);
}
