#include "store/read/events.h"

#include "store/read/column_copy.h"

#define BATCH_EVENTS 64

#define MATCHES                                                                                    \
    "+ts_ms >= ?1 AND +ts_ms < ?2 AND (?3 IS NULL OR device = ?3 OR (?4 AND device IS NULL))"      \
    " AND (?5 IS NULL OR kind = ?5) "
#define FILTER_ARGS(filter, last_argument)                                                         \
    SQL_ARGS(SQL_INT((filter)->period.from_ms), SQL_INT((filter)->period.to_ms),                   \
             SQL_STR((filter)->device), SQL_INT((filter)->with_site), SQL_STR((filter)->kind),     \
             SQL_INT(last_argument))

struct event_page {
    size_t count;
    struct kept_event {
        int64_t ts_ms;
        char *device, *kind, *detail;
    } events[BATCH_EVENTS];
};

static void batch_clear(struct event_page *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        free(batch->events[i].device);
        free(batch->events[i].kind);
        free(batch->events[i].detail);
    }
}

static int read_batch(struct db *db, const struct event_filter *filter, int64_t *after_id,
                      struct event_page *batch, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT id, ts_ms, device, kind, detail FROM event "
                       "WHERE id > ?6 AND " MATCHES "ORDER BY id",
                       FILTER_ARGS(filter, *after_id), &rows, err);
    while (r >= 0 && batch->count < BATCH_EVENTS && (r = sql_next(db, rows, err)) > 0) {
        struct kept_event *event = &batch->events[batch->count++];
        *after_id = sqlite3_column_int64(rows, 0);
        event->ts_ms = sqlite3_column_int64(rows, 1);
        if (!row_copy(rows, 2, &event->device) || !row_copy(rows, 3, &event->kind) ||
            !row_copy(rows, 4, &event->detail))
            return error_no_memory(err);
    }
    return r;
}

int events_each(struct db *db, const struct event_filter *filter, event_visitor *visit,
                void *context, struct error *err)
{
    int64_t after_id = 0;
    int cut = 0;
    if (filter->last > 0)
        cut = sql_get_int(
            db, "SELECT id FROM event WHERE " MATCHES "ORDER BY id DESC LIMIT 1 OFFSET ?6",
            FILTER_ARGS(filter, filter->last), &after_id, err);
    if (cut < 0)
        return cut;

    for (;;) {
        CLEANUP(batch_clear) struct event_page batch = {0};
        int r = read_batch(db, filter, &after_id, &batch, err);
        for (size_t i = 0; r >= 0 && i < batch.count; i++) {
            const struct kept_event *kept = &batch.events[i];
            const struct event_row event = {.ts_ms = kept->ts_ms,
                                            .device = kept->device,
                                            .kind = kept->kind,
                                            .detail = kept->detail};
            r = visit(context, &event, err);
        }
        if (r < 0)
            return r;
        if (batch.count < BATCH_EVENTS)
            return cut;
    }
}
