/* A channel's good readings, as baselines and zero changes use them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

/* The channel that a temperature coefficient refers to. */
#define TEMPERATURE_CHANNEL "temperature"

/* A position in a channel's history. The series comes first, so a clock that steps back keeps
 * order.
 */
struct position {
    int64_t series, ts_ms;
};

#define POSITION_START ((struct position){0, INT64_MIN})
#define POSITION_END ((struct position){INT64_MAX, INT64_MAX})

/* A reading and the temperature that went with it, as sent. NaN is unknown or not good. */
struct attitude {
    double raw, temperature_raw;
};

struct point {
    struct position position;
    struct attitude attitude;
};

static inline bool position_before(struct position a, struct position b)
{
    return a.series != b.series ? a.series < b.series : a.ts_ms < b.ts_ms;
}

static inline struct position position_later(struct position a, struct position b)
{
    return position_before(a, b) ? b : a;
}

static inline struct position position_earlier(struct position a, struct position b)
{
    return position_before(a, b) ? a : b;
}

static inline struct position position_next(struct position position)
{
    return (struct position){position.series, position.ts_ms + 1};
}

/* The median of each member. */
int points_median(const struct point *points, size_t count, struct attitude *middle,
                  struct error *err);
