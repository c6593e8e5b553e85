#include "calc/rate.h"

#include <math.h>

#include "base/clock.h"
#include "base/macros.h"

struct rate_window rate_window(int64_t now_ms, int64_t span_ms, int64_t interval_ms)
{
    const int64_t aim_ms = now_ms - span_ms;
    const int64_t slack_ms = span_ms / 10;
    /* Wide enough to hold a poll, however long the interval. */
    return (struct rate_window){aim_ms - slack_ms - interval_ms, aim_ms, aim_ms + slack_ms};
}

static int compare(const void *left, const void *right)
{
    const struct timed_value *a = left;
    const struct timed_value *b = right;
    if (a->value != b->value)
        return a->value < b->value ? -1 : 1;
    return (a->ts_ms > b->ts_ms) - (a->ts_ms < b->ts_ms);
}

double rate_per_day(struct timed_value now, struct timed_value *earlier, size_t count)
{
    if (count == 0)
        return NAN;
    qsort(earlier, count, sizeof(*earlier), compare);
    const struct timed_value then = earlier[(count - 1) / 2];
    if (then.ts_ms >= now.ts_ms)
        return NAN;
    return (now.value - then.value) * (double)MS_PER_DAY / (double)(now.ts_ms - then.ts_ms);
}
