/* The past that a rate needs, in a fixed amount of memory: the first value in each step, of which a
 * span has at most RATE_HISTORY_STEPS. Over 24 h that is one value a minute. */
#pragma once

#include "base/error.h"
#include "calc/rate.h"

#define RATE_HISTORY_STEPS 1440

/* A ring, in order of time. */
struct rate_history {
    int64_t span_ms, step_ms;
    struct timed_value *values;
    size_t capacity, first, count;
};

/* A step is no shorter than interval_ms, the usual time between values. If values come faster for a
 * while, they crowd out none of the past. */
int rate_history_init(struct rate_history *history, int64_t span_ms, int64_t interval_ms,
                      struct error *err);
void rate_history_free(struct rate_history *history);

void rate_history_clear(struct rate_history *history);

/* After the clock has stepped back, the values that now lie in the future are dropped. */
void rate_history_add(struct rate_history *history, struct timed_value value);

/* Adds to the time of each value. */
void rate_history_shift(struct rate_history *history, int64_t shift_ms);

/* The time of the oldest value; INT64_MAX if there is none. */
int64_t rate_history_first_ms(const struct rate_history *history);

/* Adds those of `from` that are later than after_ms. */
void rate_history_extend(struct rate_history *history, const struct rate_history *from,
                         int64_t after_ms);

/* Gives up to RATE_CANDIDATES values, the nearest to one span before now_ms, and returns how many.
 */
size_t rate_history_earlier(const struct rate_history *history, int64_t now_ms, int64_t interval_ms,
                            struct timed_value earlier[RATE_CANDIDATES]);
