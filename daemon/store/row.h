/* One poll of one series, as `inbox` and `history` hold it. No other C file knows how `flags` is
 * packed; in SQL the view private_raw does. */
#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#include "model/sample.h"

/* The channels of a series: the columns v0 to v3. */
#define SERIES_SLOTS 4

#define ROW_QUALITY_BITS 3
#define ROW_QUALITY_MASK ((1 << ROW_QUALITY_BITS) - 1)
#define ROW_LABEL_SHIFT (ROW_QUALITY_BITS * SERIES_SLOTS)

struct row {
    int64_t ts_ms;
    int64_t flags;            /* each slot's quality, lowest first, and a label's id above them */
    double raw[SERIES_SLOTS]; /* NaN for SQL's NULL */
};

/* A row to fill. A slot that is never set is one that the series has no channel in. */
static inline struct row row_at(int64_t ts_ms)
{
    return (struct row){.ts_ms = ts_ms, .raw = {NAN, NAN, NAN, NAN}};
}

/* At most once for each slot. */
static inline void row_set(struct row *row, size_t slot, enum quality quality, double raw)
{
    row->flags |= (int64_t)quality << (ROW_QUALITY_BITS * slot);
    row->raw[slot] = quality == QUALITY_ABSENT ? NAN : raw;
}

static inline void row_clear_label_id(struct row *row)
{
    row->flags &= (INT64_C(1) << ROW_LABEL_SHIFT) - 1;
}

/* At most once. */
static inline void row_set_label_id(struct row *row, int64_t label_id)
{
    row->flags |= label_id << ROW_LABEL_SHIFT;
}

/* It means something only for a slot that has a channel. */
static inline enum quality row_quality(const struct row *row, size_t slot)
{
    const int64_t code = (row->flags >> (ROW_QUALITY_BITS * slot)) & ROW_QUALITY_MASK;
    return code < QUALITY_ABSENT ? (enum quality)code : QUALITY_ABSENT;
}

/* Of the series' one labelled channel; 0 for none. */
static inline int64_t row_label_id(const struct row *row)
{
    return row->flags >> ROW_LABEL_SHIFT;
}

/* row_quality() as the text of an SQL expression over `flags`. */
#define ROW_QUALITY_SQL(slot) ROW_SQL_OF((flags >> ROW_QUALITY_BITS * (slot)) & ROW_QUALITY_MASK)
#define ROW_SQL_OF(expression) "(" ROW_SQL_TEXT(expression) ")"
#define ROW_SQL_TEXT(expression) #expression
