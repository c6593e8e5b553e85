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
    return limit_above(evidence.most, limit->high - (state->low_side ? 0 : margin)) ||
           limit_above(limit->low + (state->low_side ? margin : 0), evidence.least);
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

void limit_step(const struct alarm *alarm, struct limit_state *state, struct evidence evidence)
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

    const enum alarm_level held = level_held(alarm, state);
    for (enum alarm_level level = MIN(held, state->level) + 1; level <= MAX(held, state->level);
         level++)
        state->runs[level] = 0;
    state->level = held;
    if (amber)
        state->low_side = low_is_worse(limit_of(alarm, held), evidence);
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
