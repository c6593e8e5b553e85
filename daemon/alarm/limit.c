#include "alarm/limit.h"

#include <math.h>

/* Limits and readings are decimals, and 3 - 0.3 must count as 2.7. */
#define ROUNDING 1e-12

static const struct limit *limit_of(const struct alarm *alarm, enum alarm_level level)
{
    if (level == LEVEL_RED)
        return alarm->red.set ? &alarm->red : &alarm->amber;
    return alarm->amber.set ? &alarm->amber : &alarm->red;
}

struct limit_state limit_state_at(enum alarm_level level, bool low_side)
{
    return (struct limit_state){.level = level,
                                .low_side = low_side,
                                .raised_for_low = low_side,
                                .raised_for_high = !low_side};
}

bool limit_is_changing(const struct limit_state *state)
{
    return state->runs[LEVEL_AMBER] > 0 || state->runs[LEVEL_RED] > 0 || state->swing_run > 0;
}

bool limit_above(double value, double limit)
{
    return value > limit && !(value - limit < fabs(limit) * ROUNDING);
}

static bool low_is_worse(const struct limit *limit, struct evidence evidence)
{
    return limit->low - evidence.least > evidence.most - limit->high;
}

static bool is_past(const struct alarm *alarm, enum alarm_level level,
                    const struct limit_state *state, struct evidence evidence)
{
    const struct limit *limit = level == LEVEL_RED ? &alarm->red : &alarm->amber;
    if (!limit->set)
        return false;
    /* Only the side that was crossed is sticky: with limits [0, 5], zero must clear. */
    const double margin = state->level >= level ? alarm->hysteresis : 0;
    return limit_above(evidence.most, limit->high - (state->raised_for_high ? margin : 0)) ||
           limit_above(limit->low + (state->raised_for_low ? margin : 0), evidence.least);
}

static enum alarm_level level_held(const struct alarm *alarm, const struct limit_state *state)
{
    for (enum alarm_level level = LEVEL_RED; level > LEVEL_CLEAR; level--) {
        const bool crosses = state->runs[level] >= alarm->hold;
        const bool exists = level == LEVEL_RED ? alarm->red.set : alarm->amber.set;
        if (state->level >= level ? !crosses && (exists || state->level == level)
                                  : crosses && exists)
            return level;
    }
    return LEVEL_CLEAR;
}

/* A chain can be past both limits at once, and is then raised for each only once. */
static bool follow_sides(const struct alarm *alarm, struct limit_state *state,
                         struct evidence evidence, bool changed)
{
    const struct limit *limit = limit_of(alarm, state->level);
    const bool low = limit_above(limit->low, evidence.least);
    const bool high = limit_above(evidence.most, limit->high);
    const bool fresh = (low && !state->raised_for_low) || (high && !state->raised_for_high);

    if (changed || state->level == LEVEL_CLEAR || (!fresh && !evidence.partial))
        state->swing_run = 0;
    else if (fresh)
        state->swing_run++;

    if (!changed && state->swing_run < alarm->hold)
        return false;
    if (!changed)
        state->low_side = low && !state->raised_for_low;
    state->raised_for_low = low || state->low_side;
    state->raised_for_high = high || !state->low_side;
    state->swing_run = 0;
    return true;
}

bool limit_step(const struct alarm *alarm, struct limit_state *state, struct evidence evidence)
{
    const bool red = is_past(alarm, LEVEL_RED, state, evidence);
    const bool amber = red || is_past(alarm, LEVEL_AMBER, state, evidence);
    for (enum alarm_level level = LEVEL_AMBER; level <= LEVEL_RED; level++) {
        const bool past = level == LEVEL_RED ? red : amber;
        if (!past && evidence.partial)
            continue;
        const bool crosses = past != (state->level >= level);
        state->runs[level] = crosses ? MIN(state->runs[level] + 1, alarm->hold) : 0;
    }

    const enum alarm_level was = state->level;
    const enum alarm_level held =
        MAX(level_held(alarm, state), evidence.partial ? was : LEVEL_CLEAR);
    for (enum alarm_level level = MIN(held, state->level) + 1; level <= MAX(held, state->level);
         level++)
        state->runs[level] = 0;
    state->level = held;
    if (amber)
        state->low_side = low_is_worse(limit_of(alarm, held), evidence);
    return follow_sides(alarm, state, evidence, held != was);
}

enum alarm_level limit_level_of(const struct alarm *alarm, struct evidence evidence)
{
    for (enum alarm_level level = LEVEL_RED; level > LEVEL_CLEAR; level--)
        if (is_past(alarm, level, &(struct limit_state){0}, evidence))
            return level;
    return LEVEL_CLEAR;
}

double limit_worst(const struct alarm *alarm, enum alarm_level level, struct evidence evidence)
{
    return low_is_worse(limit_of(alarm, level), evidence) ? evidence.least : evidence.most;
}

double limit_crossed(const struct alarm *alarm, const struct limit_state *state)
{
    const struct limit *limit = limit_of(alarm, state->level);
    return state->low_side ? limit->low : limit->high;
}
