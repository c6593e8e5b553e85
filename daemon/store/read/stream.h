/* Reads stretches of series merged into time order, in memory that does not grow with their length.
 * No read stays open between calls, so the caller may take its time. A row that moves from the
 * inbox to history meanwhile is still given exactly once. */
#pragma once

#include "model/sample.h"
#include "store/read/catalog.h"

/* A poll answered later than this after it was due keeps its own time in STREAM_BY_ROUND. */
#define ROUND_MAX_DELAY_MS INT64_C(60000)

/* The rows of a series later than after_ms, up to and including until_ms. */
struct stretch {
    const struct series *series;
    int64_t after_ms, until_ms;
};

enum stream_order {
    STREAM_BY_TIME,
    /* By when each poll was due, so that devices line up. A series' second row in one interval
     * keeps its own time. */
    STREAM_BY_ROUND,
};

struct stream_row {
    const struct series *series;
    int64_t ts_ms;
    int64_t order_ms; /* what it is ordered by; never falls */
    struct reading readings[SERIES_SLOTS];
};

struct stream;

/* The part of a series within a period, which may be empty. */
struct stretch stretch_within(const struct series *series, struct period period);

static inline bool stretch_is_empty(const struct stretch *stretch)
{
    return stretch->until_ms <= stretch->after_ms;
}

/* The time of the last row of a series that can be ordered before order_ms. */
int stream_last_before(struct db *db, const struct series *series, enum stream_order order,
                       int64_t order_ms, int64_t *last_ms, struct error *err);

/* The series must outlast the stream. */
int stream_open(struct db *db, const struct stretch *stretches, size_t count,
                enum stream_order order, struct stream **stream, struct error *err);
void stream_close(struct stream *stream);

/* Returns 1 with a row that lasts until the next call, or 0 at the end. */
int stream_next(struct stream *stream, const struct stream_row **row, struct error *err);

/* As in `readings`: NaN for a reading that is invalid, or absent. */
double stream_row_value(const struct stream_row *row, int slot);

DEFINE_CLEANUP(struct stream *, stream_close)
#define AUTO_STREAM CLEANUP(stream_close_cleanup)
