/* Scales with round marks. */
#pragma once

#include "base/timetext.h"
#include "store/read/catalog.h"

/* Its marks are low + i * step, for i from 0 to `steps`. */
struct axis {
    double low, high, step;
    int steps, decimals;
};

/* Holds low to high, in about so many steps. */
struct axis axis_around(double low, double high, int steps);

/* From 0 at the low end to 1 at the high. */
static inline double axis_place(const struct axis *axis, double value)
{
    return (value - axis->low) / (axis->high - axis->low);
}

static inline double period_place(struct period period, int64_t ts_ms)
{
    return (double)(ts_ms - period.from_ms) / (double)MAX(period.to_ms - period.from_ms, 1);
}

#define WEEK_MS (7 * MS_PER_DAY)
#define TIME_MARKS_MAX 12

struct time_marks {
    int count;
    struct {
        int64_t ts_ms;
        struct time_text label;
    } marks[TIME_MARKS_MAX];
};

/* At most so many round instants in the period, in UTC. */
struct time_marks axis_time_marks(struct period period, int most);
