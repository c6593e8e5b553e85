#include "store/read/unsent/restore_check.h"

#include "store/read/readable/skipped.h"
#include "store/read/row_cursor.h"
#include "store/read/unsent/row_checksums.h"
#include "store/read/unsent/short_read.h"
#include "store/sql.h"

/* The highest revision went down, or a row that was never sent has one that has been passed. */
#define REVISIONS_REUSED(table)                                                                    \
    "SELECT (SELECT coalesce(max(revision), 0) FROM " table ") < ?1 "                              \
    "OR EXISTS (SELECT 1 FROM " table " WHERE id > ?2 AND +revision <= ?1)"

struct series_extent {
    int64_t id, first_ms, last_ms;
    bool awaited; /* as in that view, so nothing can be told from its rows */
};

static int revisions_reused(struct db *db, const char *sql, struct sent_revisions sent,
                            struct error *err)
{
    int64_t reused = 0;
    const int r =
        sql_get_int(db, sql, SQL_ARGS(SQL_INT(sent.revision), SQL_INT(sent.id)), &reused, err);
    return r < 0 ? r : reused != 0;
}

/* Returns 1 if the last row sent is not in the log, and retention is not the reason. */
static int is_astray(struct db *db, const struct series_extent *series,
                     const struct sent_series *sent, struct error *err)
{
    if (sent->first_ms != series->first_ms || sent->sent_ms > series->last_ms)
        return 1;
    if (sent->sent_ms == series->last_ms || sent->sent_ms == NOTHING_SENT_MS)
        return 0;
    struct sent_series found = {.id = series->id};
    const int r = row_checksums_move_series(db, sent->sent_ms, &found, err);
    if (r < 0)
        return r;
    if (found.digest != 0)
        return found.digest != sent->digest;
    if (damaged_ranges_find(skipped_ranges(db), series->id, false, sent->sent_ms))
        return 0;
    /* Retention takes the oldest rows first, so it leaves none before a gap. */
    int64_t earlier_ms;
    return row_find_newest(db, series->id, series->first_ms, sent->sent_ms, &earlier_ms, err);
}

static int select_series(struct db *db, sqlite3_stmt **rows, struct error *err)
{
    return sql_select(db,
                      "SELECT id, first_ms, last_ms, id IN private_awaited_series"
                      " FROM series JOIN series_end ON series_id = id",
                      NULL, rows, err);
}

static struct series_extent extent_of(sqlite3_stmt *row)
{
    return (struct series_extent){sqlite3_column_int64(row, 0), sqlite3_column_int64(row, 1),
                                  sqlite3_column_int64(row, 2), sqlite3_column_int(row, 3)};
}

static int any_is_astray(struct db *db, const struct forward_position *position, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = select_series(db, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct series_extent series = extent_of(rows);
        const struct sent_series *sent = forward_position_find(position, series.id);
        if (!sent || sent->lost || series.awaited)
            continue;
        r = is_astray(db, &series, sent, err);
        if (r != 0)
            break;
    }
    return r;
}

static int mark_lost(struct forward_position *step, int64_t series_id, struct error *err)
{
    return forward_position_put(step, &(struct sent_series){.id = series_id, .lost = true}, err);
}

/* The daemon logs an event when it starts, so any row that it added to an old series after the
 * restore is no older than the events that the destination lacks. Where the clock is right, that is
 * after the last row sent, and no row is sent again. */
static int move_back(struct db *db, const struct series_extent *series, struct sent_series sent,
                     int64_t shared_event, struct forward_position *step, struct error *err)
{
    if (sent.first_ms != series->first_ms)
        return mark_lost(step, series->id, err);

    int64_t doubtful_ms = INT64_MAX;
    int r =
        sql_get_int(db, "SELECT min(+ts_ms) FROM event WHERE id > ?1 AND +ts_ms >= ?2",
                    SQL_ARGS(SQL_INT(shared_event), SQL_INT(series->first_ms)), &doubtful_ms, err);
    if (r >= 0)
        r = is_astray(db, series, &sent, err);
    if (r < 0 || (r == 0 && sent.sent_ms < doubtful_ms))
        return r;

    int64_t shared_ms = NOTHING_SENT_MS;
    sent.unsure_ms = MAX(sent.unsure_ms, sent.sent_ms);
    r = row_find_newest(db, series->id, series->first_ms, MIN(sent.sent_ms, doubtful_ms) - 1,
                        &shared_ms, err);
    if (r >= 0)
        r = row_checksums_move_series(db, shared_ms, &sent, err);
    return r < 0 ? r : forward_position_put(step, &sent, err);
}

static int move_all_back(struct db *db, const struct forward_position *position,
                         int64_t shared_event, struct forward_position *step, struct error *err)
{
    int64_t last_id = 0;
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = select_series(db, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct series_extent series = extent_of(rows);
        const struct sent_series *sent = forward_position_find(position, series.id);
        last_id = MAX(last_id, series.id);
        if (sent && !sent->lost && !series.awaited)
            r = move_back(db, &series, *sent, shared_event, step, err);
    }
    for (size_t i = 0; r >= 0 && i < position->series_count; i++)
        if (position->series[i].id > last_id)
            r = mark_lost(step, position->series[i].id, err);
    return r;
}

int restore_check(struct db *db, const struct forward_position *position,
                  struct forward_position *step, struct error *err)
{
    int64_t shared_event;
    int r = row_checksums_shared(db, CHECKSUMS_OF_EVENTS, &position->events, &shared_event, err);
    if (r == 0)
        r = shared_event != checksums_last_id(&position->events);
    if (r == 0)
        r = revisions_reused(db, REVISIONS_REUSED("outage"), position->outages, err);
    if (r == 0)
        r = revisions_reused(db, REVISIONS_REUSED(LEVEL_ALARMS), position->alarms, err);
    if (r == 0)
        r = any_is_astray(db, position, err);
    if (r <= 0)
        return r;

    /* Outages, alarms and the events that were moved are few, and are all sent again. */
    step->has.moved_events = position->has.moved_events;
    step->has.events = step->has.outages = step->has.alarms = true;
    r = row_checksums_make(db, CHECKSUMS_OF_EVENTS, shared_event, &step->events, err);
    if (r >= 0)
        r = move_all_back(db, position, shared_event, step, err);
    return r < 0 ? r : 1;
}
