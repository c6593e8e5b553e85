/* Turns one reading into the quantity that an alarm has limits on. Where that is only an estimate,
 * or there is none, the state's `obstacle` says why. */
#pragma once

#include "alarm/state.h"

/* What one poll gave one of an alarm's inputs. */
struct input_reading {
    struct alarm_input *input;
    struct reading reading, temperature;
    int64_t pace_ms; /* how often it is being read */
};

/* A reading past the range counts as the range's end, and a temperature that is not good is held at
 * the last that was. */
struct estimate quantity_read(struct alarm_state *state, const struct input_reading *read);
/* The rate of that, per day. */
struct estimate quantity_rate(struct alarm_state *state, const struct input_reading *read,
                              struct estimate estimate, struct alarm_time now);
/* A link's displacement at its last good reading, under the present baseline; NaN if not known. */
double quantity_held_mm(const struct alarm_input *input);
