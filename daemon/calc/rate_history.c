#include "calc/rate_history.h"

#include <sys/param.h>

#include "calc/round.h"

int rate_history_init(struct rate_history *history, int64_t span_ms, int64_t interval_ms,
                      struct error *err)
{
    const int64_t step_ms =
        MAX(interval_ms, (span_ms + RATE_HISTORY_STEPS - 1) / RATE_HISTORY_STEPS);
    const int64_t reach_ms = -rate_window(0, span_ms, step_ms).from_ms;
    const size_t capacity = (size_t)(reach_ms / step_ms) + RATE_CANDIDATES;

    struct timed_value *values = calloc(capacity, sizeof(*values));
    if (!values)
        return error_no_memory(err);
    *history = (struct rate_history){
        .span_ms = span_ms, .step_ms = step_ms, .values = values, .capacity = capacity};
    return 0;
}

void rate_history_free(struct rate_history *history)
{
    free(TAKE(history->values));
    history->count = 0;
}

void rate_history_clear(struct rate_history *history)
{
    history->count = 0;
}

static struct timed_value *at(const struct rate_history *history, size_t index)
{
    return &history->values[(history->first + index) % history->capacity];
}

void rate_history_add(struct rate_history *history, struct timed_value value)
{
    if (history->capacity == 0)
        return;

    while (history->count > 0 && at(history, history->count - 1)->ts_ms > value.ts_ms)
        history->count--;
    if (history->count > 0 &&
        at(history, history->count - 1)->ts_ms >= round_start_ms(value.ts_ms, history->step_ms))
        return;

    if (history->count == history->capacity)
        history->first = (history->first + 1) % history->capacity;
    else
        history->count++;
    *at(history, history->count - 1) = value;
}

void rate_history_shift(struct rate_history *history, int64_t shift_ms)
{
    for (size_t i = 0; i < history->count; i++)
        at(history, i)->ts_ms += shift_ms;
}

int64_t rate_history_first_ms(const struct rate_history *history)
{
    return history->count > 0 ? at(history, 0)->ts_ms : INT64_MAX;
}

void rate_history_extend(struct rate_history *history, const struct rate_history *from,
                         int64_t after_ms)
{
    for (size_t i = 0; i < from->count; i++)
        if (at(from, i)->ts_ms > after_ms)
            rate_history_add(history, *at(from, i));
}

/* The index of the first value at or after that instant. */
static size_t search(const struct rate_history *history, int64_t ts_ms)
{
    size_t first = 0;

    for (size_t end = history->count; first < end;) {
        const size_t middle = first + (end - first) / 2;
        if (at(history, middle)->ts_ms < ts_ms)
            first = middle + 1;
        else
            end = middle;
    }
    return first;
}

static size_t nearest(const struct rate_history *history, struct rate_window window,
                      struct timed_value earlier[RATE_CANDIDATES])
{
    const size_t first = search(history, window.from_ms), end = search(history, window.to_ms + 1);
    size_t below = search(history, window.aim_ms), above = below, count = 0;

    while (count < RATE_CANDIDATES && (below > first || above < end)) {
        const bool downwards =
            above == end || (below > first && window.aim_ms - at(history, below - 1)->ts_ms <=
                                                  at(history, above)->ts_ms - window.aim_ms);
        earlier[count++] = *at(history, downwards ? --below : above++);
    }
    return count;
}

size_t rate_history_earlier(const struct rate_history *history, int64_t now_ms, int64_t interval_ms,
                            struct timed_value earlier[RATE_CANDIDATES])
{
    const struct rate_window wide = rate_window(now_ms, history->span_ms, interval_ms);

    /* The whole window is a tenth of the span each way, and is needed only across a gap. */
    const int64_t reach_ms = RATE_CANDIDATES * MAX(interval_ms, history->step_ms) / 2;
    const struct rate_window near = {MAX(wide.from_ms, wide.aim_ms - reach_ms), wide.aim_ms,
                                     MIN(wide.to_ms, wide.aim_ms + reach_ms)};

    const size_t count = nearest(history, near, earlier);
    return count > 0 ? count : nearest(history, wide, earlier);
}
