/* Turns readings, and the lack of them, into an alarm's level or its problem. */
#pragma once

#include "alarm/quantity.h"

/* now.ms is the time of the reading. For a silence alarm only the time counts. */
void evaluate_reading(struct alarm_state *state, const struct input_reading *read,
                      struct alarm_time now);
/* An input's poll that was due at that time gave nothing. */
void evaluate_missed(struct alarm_state *state, struct alarm_input *input, int64_t due_ms,
                     struct alarm_time now);
/* The device of one of its inputs was paused, or resumed. */
void evaluate_pause(struct alarm_state *state, struct alarm_time now);

/* Judges silence, and notices an alarm that has had nothing to evaluate. Returns when to call it
 * again, unless another call here changes the alarm's status first. */
int64_t evaluate_time(struct alarm_state *state, struct alarm_time now);

/* Its status, with a silence counted up to now. */
struct alarm_status evaluate_status(const struct alarm_state *state, struct alarm_time now);
