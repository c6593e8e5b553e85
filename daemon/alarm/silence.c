#include "alarm/silence.h"

#include <sys/param.h>

#include "alarm/blindness.h"
#include "alarm/level.h"
#include "base/clock.h"

static int64_t silent_ms(const struct alarm_state *state, struct alarm_time now)
{
    return (now.us - state->heard_us) / US_PER_MS;
}

static void judge(struct alarm_state *state, bool silent, struct alarm_time now)
{
    state->obstacle[0] = '\0';
    level_set_by_span(state, silent_ms(state, now), state->alarm->silent_for_ms, silent, now.ms);
    blindness_end(state, now);
}

void silence_end(struct alarm_state *state, struct alarm_time now)
{
    /* The peak is the whole silence. */
    if (state->row.level != LEVEL_CLEAR)
        judge(state, true, now);
    state->heard_us = now.us;
    state->heard = true;
    judge(state, false, now);
}

int64_t silence_time(struct alarm_state *state, struct alarm_time now)
{
    const struct alarm *alarm = state->alarm;

    if (state->pause != PAUSE_NONE) {
        blindness_obstruct_silent(state, &state->inputs[0]);
        blindness_set_problem(state, state->obstacle, now);
        return INT64_MAX;
    }
    blindness_set_problem(state, NULL, now);

    /* After a start, the device has a few polls in which to answer. */
    const int64_t span_us = alarm->silent_for_ms * US_PER_MS;
    const int64_t patience_us = blindness_patience_us(alarm);
    const int64_t due_us =
        MAX(state->heard_us + span_us + US_PER_MS, state->started_us + MIN(patience_us, span_us));
    if (now.us < due_us)
        return due_us;

    judge(state, true, now);
    /* So that a reminder has the present value. */
    return now.us + alarm->target.device->interval_ms * US_PER_MS;
}

double silence_seconds(const struct alarm_state *state, struct alarm_time now)
{
    return (double)silent_ms(state, now) / MS_PER_S;
}
