#include "alarm/evaluate.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "alarm/blindness.h"
#include "alarm/chain_round.h"
#include "alarm/level.h"
#include "alarm/silence.h"
#include "alarm/unchanged.h"

static void judge(struct alarm_state *state, const struct round_result *result,
                  struct alarm_time now)
{
    const struct alarm *alarm = state->alarm;
    const enum alarm_level top = alarm->red.set ? LEVEL_RED : LEVEL_AMBER;

    if (!result->evidence.partial) {
        state->obstacle[0] = '\0';
        blindness_set_problem(state, NULL, now);
    }
    level_step(state, result->evidence, result->beyond_range, now.ms);

    /* Past the range and past the last limit, a better reading could change nothing. */
    if (!result->evidence.partial || (!result->held && state->row.level == top &&
                                      limit_level_of(alarm, result->evidence) == top))
        blindness_end(state, now);
    else if (result->excused)
        state->sighted = now;
}

static void read_channel(struct alarm_state *state, const struct input_reading *read,
                         struct alarm_time now)
{
    struct estimate estimate = quantity_read(state, read);

    if (!isnan(estimate.value) && state->alarm->rate_over_ms != 0)
        estimate = quantity_rate(state, read, estimate, now);
    if (isnan(estimate.value))
        return;

    const struct round_result result = {
        .evidence = {estimate.value, estimate.value, estimate.held || estimate.beyond_range},
        .held = estimate.held,
        .beyond_range = estimate.beyond_range,
    };
    judge(state, &result, now);
}

/* `read` is NULL for a poll that was missed. */
static void read_link(struct alarm_state *state, struct alarm_input *link,
                      const struct input_reading *read, int64_t ts_ms, struct alarm_time now)
{
    struct round_result result;

    if (chain_round_enter(state, ts_ms, &result))
        judge(state, &result, now);
    if (link->progress == LINK_READ)
        return;

    const struct estimate estimate = read ? quantity_read(state, read) : (struct estimate){0};
    if (chain_round_take(state, link, read ? &estimate : NULL, &result))
        judge(state, &result, now);
}

void evaluate_reading(struct alarm_state *state, const struct input_reading *read,
                      struct alarm_time now)
{
    const enum alarm_kind kind = state->alarm->kind;

    if (kind == ALARM_ON_SILENCE) {
        silence_end(state, now);
        return;
    }
    if (read->reading.quality == QUALITY_ABSENT)
        return;
    state->heard_us = now.us;
    state->heard = true;

    if (kind == ALARM_ON_UNCHANGED)
        unchanged_take(state, read, now);
    else if (kind == ALARM_ON_CHAIN)
        read_link(state, read->input, read, now.ms, now);
    else
        read_channel(state, read, now);
}

void evaluate_missed(struct alarm_state *state, struct alarm_input *input, int64_t due_ms,
                     struct alarm_time now)
{
    /* A miss from an earlier round is only late news, unless the clock has gone back. */
    if (state->alarm->kind == ALARM_ON_CHAIN &&
        (due_ms >= state->round_start_ms || now.ms < state->round_start_ms))
        read_link(state, input, NULL, due_ms, now);
}

void evaluate_pause(struct alarm_state *state, struct alarm_time now)
{
    const enum pause_kind was = state->pause;
    bool all = true, endless = false;

    for (size_t i = 0; i < state->input_count; i++) {
        all &= *state->inputs[i].pause != PAUSE_NONE;
        endless |= *state->inputs[i].pause == PAUSE_ENDLESS;
    }
    state->pause = !all ? PAUSE_NONE : endless ? PAUSE_ENDLESS : PAUSE_TIMED;
    if (state->pause == was)
        return;

    const bool silence = state->alarm->kind == ALARM_ON_SILENCE;
    if (was == PAUSE_TIMED || (silence && !state->problem[0]))
        state->sighted = now;
    alarm_state_remember(state);
    state->transitions->changed = true;
    if (silence) {
        state->heard_us = now.us;
        state->heard = true;
        silence_time(state, now);
    }
}

int64_t evaluate_time(struct alarm_state *state, struct alarm_time now)
{
    return state->alarm->kind == ALARM_ON_SILENCE ? silence_time(state, now)
                                                  : blindness_notice(state, now);
}

struct alarm_status evaluate_status(const struct alarm_state *state, struct alarm_time now)
{
    struct alarm_status status = {
        .row = state->row,
        .value = state->value,
        .unknown_ms = state->unknown.level != LEVEL_CLEAR ? state->unknown.raised_ms : 0,
    };

    memcpy(status.problem, state->problem, sizeof(status.problem));
    if (state->alarm->kind == ALARM_ON_SILENCE && state->pause == PAUSE_NONE)
        status.value = silence_seconds(state, now);
    return status;
}
