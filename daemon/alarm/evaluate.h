/* Turns readings, and the lack of them, into an alarm's level or its problem. */
#pragma once

#include "alarm/state.h"

/* What one poll gave one of an alarm's inputs. */
struct input_reading {
    size_t index; /* among alarm_inputs() */
    struct channel_ref source;
    struct reading reading, temperature;
    const struct tracker *tracker; /* NULL if the channel has no baseline */
    int64_t pace_ms;               /* how often it is being read */
};

/* now.ms is the time of the reading. For a silence alarm only the time counts. */
void evaluate_reading(struct alarm_state *state, const struct input_reading *input,
                      struct alarm_time now);

/* The device of one of its inputs was paused, or resumed. */
void evaluate_pause(struct alarm_state *state, bool paused, struct alarm_time now);

/* Judges silence, and reports an alarm that has had nothing to evaluate. Returns when to call it
 * again, unless another call here changes the alarm's status first. */
int64_t evaluate_time(struct alarm_state *state, struct alarm_time now);

/* Its status, with a silence counted up to now. */
struct alarm_status evaluate_status(const struct alarm_state *state, struct alarm_time now);
