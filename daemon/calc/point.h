/* A channel's good readings, as baselines and splices use them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* A place in a channel's history. The series comes first, so a clock that steps back keeps order.
 */
struct place {
    int64_t series, ts_ms;
};

#define PLACE_START ((struct place){0, INT64_MIN})
#define PLACE_END ((struct place){INT64_MAX, INT64_MAX})

/* A reading and the temperature that went with it, as sent. NaN is unknown or not good. */
struct attitude {
    double raw, temperature_raw;
};

struct point {
    struct place place;
    struct attitude attitude;
};

static inline bool place_before(struct place a, struct place b)
{
    return a.series != b.series ? a.series < b.series : a.ts_ms < b.ts_ms;
}

static inline struct place place_later(struct place a, struct place b)
{
    return place_before(a, b) ? b : a;
}

static inline struct place place_earlier(struct place a, struct place b)
{
    return place_before(a, b) ? a : b;
}

static inline struct place place_next(struct place place)
{
    return (struct place){place.series, place.ts_ms + 1};
}

/* The median of each member. */
int points_median(const struct point *points, size_t count, struct attitude *middle,
                  struct error *err);
