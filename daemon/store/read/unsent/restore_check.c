#include "store/read/unsent/restore_check.h"

#include "base/member.h"
#include "delivery/forward_position.h"
#include "delivery/forwarded.h"
#include "store/read/row_cursor.h"
#include "store/read/unsent/row_checksums.h"
#include "store/sql.h"

/* The highest revision went down, or a row that was never sent has one that has been passed. */
#define REVISIONS_REUSED(table)                                                                    \
    "SELECT (SELECT coalesce(max(revision), 0) FROM " table ") < ?1 "                              \
    "OR EXISTS (SELECT 1 FROM " table " WHERE id > ?2 AND +revision <= ?1)"

struct series_span {
    int64_t id, first_ms, last_ms;
};

static int revisions_reused(struct db *db, const char *sql, const json_t *sent, struct error *err)
{
    int64_t reused = 0;
    const int r = sql_get_int(
        db, sql,
        SQL_ARGS(SQL_INT(member_integer(sent, "revision")), SQL_INT(member_integer(sent, "id"))),
        &reused, err);
    return r < 0 ? r : reused != 0;
}

/* Returns 1 if the marked row is not in the log, and retention is not the reason. */
static int cursor_is_astray(struct db *db, const struct series_span *series,
                            const struct series_cursor *cursor, struct error *err)
{
    if (cursor->first_ms != series->first_ms || cursor->sent_ms > series->last_ms)
        return 1;
    if (cursor->sent_ms == series->last_ms || cursor->sent_ms == POSITION_NOTHING_SENT)
        return 0;
    struct series_cursor found;
    const int r = series_cursor_move(db, series->id, cursor->sent_ms, &found, err);
    if (r < 0)
        return r;
    if (found.digest != 0)
        return found.digest != cursor->digest;
    /* Retention takes the oldest rows first, so it leaves none before a gap. */
    int64_t earlier_ms;
    return row_find_newest(db, series->id, series->first_ms, cursor->sent_ms, &earlier_ms, err);
}

static int select_series(struct db *db, sqlite3_stmt **rows, struct error *err)
{
    return sql_select(db,
                      "SELECT id, first_ms, last_ms FROM series JOIN series_end ON series_id = id",
                      NULL, rows, err);
}

static struct series_span span_of(sqlite3_stmt *row)
{
    return (struct series_span){sqlite3_column_int64(row, 0), sqlite3_column_int64(row, 1),
                                sqlite3_column_int64(row, 2)};
}

static int any_cursor_is_astray(struct db *db, const json_t *position, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = select_series(db, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct series_span series = span_of(rows);
        struct series_cursor cursor;
        if (series_cursor_get(position, series.id, &cursor) != CURSOR_SET)
            continue;
        r = cursor_is_astray(db, &series, &cursor, err);
        if (r != 0)
            break;
    }
    return r;
}

/* The daemon logs an event when it starts, so any row that it added to an old series after the
 * restore is no older than the events that the destination lacks. Where the clock is right, that is
 * after the cursor, and no row is sent again. */
static int move_cursor_back(struct db *db, const struct series_span *series,
                            struct series_cursor cursor, int64_t shared_event, json_t *step,
                            struct error *err)
{
    if (cursor.first_ms != series->first_ms)
        return series_cursor_put(step, series->id, NULL, err);

    int64_t doubtful_ms = INT64_MAX;
    int r =
        sql_get_int(db, "SELECT min(+ts_ms) FROM event WHERE id > ?1 AND +ts_ms >= ?2",
                    SQL_ARGS(SQL_INT(shared_event), SQL_INT(series->first_ms)), &doubtful_ms, err);
    if (r >= 0)
        r = cursor_is_astray(db, series, &cursor, err);
    if (r < 0 || (r == 0 && cursor.sent_ms < doubtful_ms))
        return r;

    int64_t shared_ms = POSITION_NOTHING_SENT;
    cursor.unsure_ms = MAX(cursor.unsure_ms, cursor.sent_ms);
    r = row_find_newest(db, series->id, series->first_ms, MIN(cursor.sent_ms, doubtful_ms) - 1,
                        &shared_ms, err);
    if (r >= 0)
        r = series_cursor_move(db, series->id, shared_ms, &cursor, err);
    return r < 0 ? r : series_cursor_put(step, series->id, &cursor, err);
}

static int move_cursors_back(struct db *db, const json_t *position, int64_t shared_event,
                             json_t *step, struct error *err)
{
    int64_t last_id = 0;
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = select_series(db, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct series_span series = span_of(rows);
        struct series_cursor cursor;
        last_id = MAX(last_id, series.id);
        if (series_cursor_get(position, series.id, &cursor) == CURSOR_SET)
            r = move_cursor_back(db, &series, cursor, shared_event, step, err);
    }
    if (r < 0)
        return r;

    const char *key;
    json_t *ignored;
    json_object_foreach (json_object_get(position, "marks"), key, ignored) {
        const int64_t id = strtoll(key, NULL, 10);
        r = id > last_id ? series_cursor_put(step, id, NULL, err) : 0;
        if (r < 0)
            return r;
    }
    return 0;
}

int restore_check(struct db *db, const json_t *position, json_t *step, struct error *err)
{
    const json_t *events = json_object_get(position, "events");
    int64_t shared_event;
    int r = row_checksums_shared(db, CHECKSUMS_OF_EVENTS, events, &shared_event, err);
    if (r == 0)
        r = shared_event != row_checksums_end(events);
    if (r == 0)
        r = revisions_reused(db, REVISIONS_REUSED("outage"), json_object_get(position, "outages"),
                             err);
    if (r == 0)
        r = revisions_reused(db, REVISIONS_REUSED(LEVEL_ALARMS),
                             json_object_get(position, "alarms"), err);
    if (r == 0)
        r = any_cursor_is_astray(db, position, err);
    if (r <= 0)
        return r;

    json_t *checksums;
    r = row_checksums_make(db, CHECKSUMS_OF_EVENTS, shared_event, &checksums, err);
    if (r < 0)
        return r;
    /* Outages and alarms are few, and are all sent again. */
    if (json_object_update_new(
            step, json_pack("{so s{} s{}}", "events", checksums, "outages", "alarms")) < 0)
        return error_no_memory(err);
    r = move_cursors_back(db, position, shared_event, step, err);
    return r < 0 ? r : 1;
}
