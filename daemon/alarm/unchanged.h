/* An alarm with `unchanged_for`: a sensor that has noise is frozen if it stops showing any. */
#pragma once

#include "alarm/quantity.h"

void unchanged_take(struct alarm_state *state, const struct input_reading *read,
                    struct alarm_time now);
