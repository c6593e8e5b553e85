#include "store/read/stream.h"

#include <math.h>

#include "base/text.h"
#include "calc/calibration.h"
#include "calc/round.h"
#include "store/sql.h"

#define BATCH_ROWS 128
#define QUALITY_BITS 3

struct cursor {
    struct stretch left;      /* what is not yet in the batch */
    int64_t order_ms;         /* of the next row; with the batch used up, no later than that */
    struct stream_row *batch; /* only while the merge is within the stretch */
    size_t next, count;
};

/* A binary heap, with the earliest cursor first. */
struct stream {
    struct db *db;
    enum stream_order order;
    size_t count;
    struct cursor heap[];
};

struct stretch stretch_within(const struct series *series, struct period period)
{
    return (struct stretch){series, MAX(series->first_ms, period.from_ms) - 1,
                            MIN(series->last_ms, period.to_ms - 1)};
}

static bool precedes(const struct cursor *a, const struct cursor *b)
{
    if (a->order_ms != b->order_ms)
        return a->order_ms < b->order_ms;
    return a->left.series->id < b->left.series->id;
}

static void sift_down(struct stream *stream, size_t index)
{
    struct cursor *heap = stream->heap;
    for (size_t child; (child = 2 * index + 1) < stream->count; index = child) {
        if (child + 1 < stream->count && precedes(&heap[child + 1], &heap[child]))
            child++;
        if (!precedes(&heap[child], &heap[index]))
            return;
        struct cursor parent = heap[index];
        heap[index] = heap[child];
        heap[child] = parent;
    }
}

int stream_open(struct db *db, const struct stretch *stretches, size_t count,
                enum stream_order order, struct stream **stream, struct error *err)
{
    struct stream *opened = calloc(1, sizeof(*opened) + count * sizeof(struct cursor));
    if (!opened)
        return error_no_memory(err);
    opened->db = db;
    opened->order = order;
    for (size_t i = 0; i < count; i++)
        if (!stretch_is_empty(&stretches[i]))
            opened->heap[opened->count++] = (struct cursor){
                .left = stretches[i],
                .order_ms = stretches[i].after_ms - ROUND_MAX_DELAY_MS,
            };
    for (size_t i = opened->count / 2; i-- > 0;)
        sift_down(opened, i);
    *stream = opened;
    return 0;
}

void stream_close(struct stream *stream)
{
    if (!stream)
        return;
    for (size_t i = 0; i < stream->count; i++)
        free(stream->heap[i].batch);
    free(stream);
}

/* `left` is what remained of the series before this row. */
static int64_t round_of(const struct stretch *left, int64_t ts_ms)
{
    int64_t due_ms = round_start_ms(ts_ms, left->series->interval_ms);
    bool taken = left->after_ms >= MAX(due_ms, left->series->first_ms);
    return taken || ts_ms - due_ms >= ROUND_MAX_DELAY_MS ? ts_ms : due_ms;
}

int64_t stream_last_before(const struct series *series, enum stream_order order, int64_t order_ms)
{
    int64_t due_ms = round_start_ms(order_ms - 1, series->interval_ms);
    int64_t round_end_ms = due_ms + MIN(series->interval_ms, ROUND_MAX_DELAY_MS);
    return (order == STREAM_BY_ROUND ? MAX(order_ms, round_end_ms) : order_ms) - 1;
}

static void decode_row(sqlite3_stmt *rows, struct stream_row *row)
{
    int flags = sqlite3_column_int(rows, 1);
    for (int slot = 0; slot < SERIES_SLOTS; slot++, flags >>= QUALITY_BITS) {
        const struct series_channel *channel = &row->series->channels[slot];
        struct reading *reading = &row->readings[slot];
        int quality = flags & ((1 << QUALITY_BITS) - 1);
        if (!channel->name || quality >= QUALITY_ABSENT) {
            *reading = (struct reading){.quality = QUALITY_ABSENT};
            continue;
        }
        *reading = (struct reading){.raw = sql_number(rows, 2 + slot), .quality = (uint8_t)quality};
        if (channel->labelled && !sql_is_null(rows, 6))
            text_copy(reading->label, sizeof(reading->label), sql_text(rows, 6));
    }
}

#define ROWS_OF(table)                                                                             \
    "SELECT ts_ms, flags, v0, v1, v2, v3,"                                                         \
    " CASE WHEN flags >> 12 THEN (SELECT text FROM label WHERE id = flags >> 12) END "             \
    "FROM " table " WHERE series_id = ?1 AND ts_ms > ?2 AND ts_ms <= ?3 "

/* Both tables are read by one statement, and so in one snapshot. */
static int refill(const struct stream *stream, struct cursor *cursor, struct error *err)
{
    struct stretch *left = &cursor->left;
    if (!cursor->batch && !(cursor->batch = calloc(BATCH_ROWS, sizeof(*cursor->batch))))
        return error_no_memory(err);

    cursor->next = cursor->count = 0;
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(
        stream->db, ROWS_OF("history") "UNION ALL " ROWS_OF("inbox") "ORDER BY ts_ms",
        SQL_ARGS(SQL_INT(left->series->id), SQL_INT(left->after_ms), SQL_INT(left->until_ms)),
        &rows, err);
    while (r >= 0 && cursor->count < BATCH_ROWS && (r = sql_next(stream->db, rows, err)) > 0) {
        struct stream_row *row = &cursor->batch[cursor->count++];
        row->series = left->series;
        row->ts_ms = sqlite3_column_int64(rows, 0);
        row->order_ms = stream->order == STREAM_BY_ROUND ? round_of(left, row->ts_ms) : row->ts_ms;
        decode_row(rows, row);
        left->after_ms = row->ts_ms;
    }
    if (r == 0)
        left->after_ms = left->until_ms;
    return MIN(r, 0);
}

int stream_next(struct stream *stream, const struct stream_row **row, struct error *err)
{
    while (stream->count > 0) {
        struct cursor *first = &stream->heap[0];
        bool ready = first->next < first->count;
        if (ready) {
            *row = &first->batch[first->next++];
        } else if (stretch_is_empty(&first->left)) {
            free(first->batch);
            *first = stream->heap[--stream->count];
        } else {
            int r = refill(stream, first, err);
            if (r < 0)
                return r;
        }
        if (first->next < first->count)
            first->order_ms = first->batch[first->next].order_ms;
        sift_down(stream, 0);
        if (ready)
            return 1;
    }
    return 0;
}

double stream_row_value(const struct stream_row *row, int slot)
{
    const struct reading *reading = &row->readings[slot];
    if (reading->quality >= QUALITY_INVALID)
        return NAN;
    return calibration_apply(row->series->channels[slot].calibration, reading->raw);
}
