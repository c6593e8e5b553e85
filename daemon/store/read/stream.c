#include "store/read/stream.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "calc/calibration.h"
#include "calc/round.h"
#include "store/read/paces.h"
#include "store/read/row_cursor.h"
#include "store/sql.h"

#define BUFFER_ROWS 128

struct stream_source {
    struct stretch left;       /* what is not yet in the buffer */
    int64_t order_ms;          /* of the next row; with the buffer used up, no later than that */
    struct stream_row *buffer; /* only while the merge is within the stretch */
    size_t next, count;
    struct pace pace; /* of the row last read, in STREAM_BY_ROUND */
};

/* A binary heap, with the earliest source first. */
struct stream {
    struct db *db;
    enum stream_order order;
    int64_t label_id; /* of the label last looked up */
    char label[sizeof((struct reading){0}.label)];
    size_t count;
    struct stream_source heap[];
};

struct stretch stretch_within(const struct series *series, struct period period)
{
    return (struct stretch){series, MAX(series->first_ms, period.from_ms) - 1,
                            MIN(series->last_ms, period.to_ms - 1)};
}

static bool precedes(const struct stream_source *a, const struct stream_source *b)
{
    if (a->order_ms != b->order_ms)
        return a->order_ms < b->order_ms;
    return a->left.series->id < b->left.series->id;
}

static void sift_down(struct stream *stream, size_t index)
{
    struct stream_source *heap = stream->heap;
    for (size_t child; (child = 2 * index + 1) < stream->count; index = child) {
        if (child + 1 < stream->count && precedes(&heap[child + 1], &heap[child]))
            child++;
        if (!precedes(&heap[child], &heap[index]))
            return;
        struct stream_source parent = heap[index];
        heap[index] = heap[child];
        heap[child] = parent;
    }
}

int stream_open(struct db *db, const struct stretch *stretches, size_t count,
                enum stream_order order, struct stream **stream, struct error *err)
{
    struct stream *opened = calloc(1, sizeof(*opened) + count * sizeof(struct stream_source));
    if (!opened)
        return error_no_memory(err);
    opened->db = db;
    opened->order = order;
    for (size_t i = 0; i < count; i++)
        if (!stretch_is_empty(&stretches[i]))
            opened->heap[opened->count++] = (struct stream_source){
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
        free(stream->heap[i].buffer);
    free(stream);
}

/* Gives its order to the row that comes next from the source. */
static int place(const struct stream *stream, struct stream_source *source, struct stream_row *row,
                 struct error *err)
{
    const struct stretch *left = &source->left;

    row->order_ms = row->ts_ms;
    if (stream->order != STREAM_BY_ROUND)
        return 0;
    const int r = pace_find(stream->db, left->series, row->ts_ms, &source->pace, err);
    if (r < 0)
        return r;

    int64_t due_ms = round_start_ms(row->ts_ms, source->pace.interval_ms);
    bool taken = left->after_ms >= MAX(due_ms, left->series->first_ms);
    if (!taken && row->ts_ms - due_ms < ROUND_MAX_DELAY_MS)
        row->order_ms = due_ms;
    return 0;
}

int stream_last_before(struct db *db, const struct series *series, enum stream_order order,
                       int64_t order_ms, int64_t *last_ms, struct error *err)
{
    struct pace pace = {0};
    const int r = pace_find(db, series, order_ms - 1, &pace, err);
    if (r < 0)
        return r;

    int64_t due_ms = round_start_ms(order_ms - 1, pace.interval_ms);
    int64_t round_end_ms =
        MIN(due_ms + MIN(pace.interval_ms, ROUND_MAX_DELAY_MS), pace.period.to_ms);
    *last_ms = (order == STREAM_BY_ROUND ? MAX(order_ms, round_end_ms) : order_ms) - 1;
    return 0;
}

static int look_up_label(struct stream *stream, int64_t id, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(stream->db, "SELECT text FROM label WHERE id = ?1", SQL_ARGS(SQL_INT(id)),
                       &rows, err);
    if (r < 0 || (r = sql_next(stream->db, rows, err)) < 0)
        return r;
    const char *text = r > 0 ? sql_text(rows, 0) : NULL;
    text_copy(stream->label, sizeof(stream->label), text ? text : "");
    stream->label_id = id;
    return 0;
}

static int unpack(struct stream *stream, const struct row *stored, struct stream_row *row,
                  struct error *err)
{
    for (size_t slot = 0; slot < SERIES_SLOTS; slot++) {
        const struct series_channel *channel = &row->series->channels[slot];
        struct reading *reading = &row->readings[slot];
        const enum quality quality = channel->name ? row_quality(stored, slot) : QUALITY_ABSENT;
        *reading = (struct reading){.quality = (uint8_t)quality};
        if (quality == QUALITY_ABSENT)
            continue;
        reading->raw = stored->raw[slot];
        if (!channel->labelled)
            continue;
        const int64_t id = row_label_id(stored);
        const int r = id == stream->label_id ? 0 : look_up_label(stream, id, err);
        if (r < 0)
            return r;
        memcpy(reading->label, stream->label, sizeof(reading->label));
    }
    return 0;
}

static int refill(struct stream *stream, struct stream_source *source, struct error *err)
{
    struct stretch *left = &source->left;
    if (!source->buffer && !(source->buffer = calloc(BUFFER_ROWS, sizeof(*source->buffer))))
        return error_no_memory(err);

    source->next = source->count = 0;
    AUTO_ROW_CURSOR struct row_cursor cursor = {0};
    struct row stored;
    int r = row_cursor_open(&cursor, stream->db, left->series->id, left->after_ms + 1,
                            left->until_ms, err);
    while (r >= 0 && source->count < BUFFER_ROWS &&
           (r = row_cursor_next(&cursor, &stored, err)) > 0) {
        struct stream_row *row = &source->buffer[source->count++];
        row->series = left->series;
        row->ts_ms = stored.ts_ms;
        int done = place(stream, source, row, err);
        if (done < 0 || (done = unpack(stream, &stored, row, err)) < 0)
            return done;
        left->after_ms = row->ts_ms;
    }
    if (r == 0)
        left->after_ms = left->until_ms;
    return MIN(r, 0);
}

int stream_next(struct stream *stream, const struct stream_row **row, struct error *err)
{
    while (stream->count > 0) {
        struct stream_source *first = &stream->heap[0];
        bool ready = first->next < first->count;
        if (ready) {
            *row = &first->buffer[first->next++];
        } else if (stretch_is_empty(&first->left)) {
            free(first->buffer);
            *first = stream->heap[--stream->count];
        } else {
            int r = refill(stream, first, err);
            if (r < 0)
                return r;
        }
        if (first->next < first->count)
            first->order_ms = first->buffer[first->next].order_ms;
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
