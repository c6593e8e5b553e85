/* A rate per day, from a value now and its value one span earlier. Two points, rather than a fit
 * over the span, so that over 24 h the daily cycle cancels and a gap in between does no harm. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* How many readings around the earlier instant are looked at. */
#define RATE_CANDIDATES 5

struct timed_value {
    int64_t ts_ms;
    double value;
};

/* The readings from from_ms to to_ms, inclusive, may stand for the instant aim_ms. */
struct rate_window {
    int64_t from_ms, aim_ms, to_ms;
};

struct rate_window rate_window(int64_t now_ms, int64_t span_ms, int64_t interval_ms);

/* From the middle one by value of `earlier`, which it reorders, over the time that truly passed.
 * NaN if there is none. */
double rate_per_day(struct timed_value now, struct timed_value *earlier, size_t count);
