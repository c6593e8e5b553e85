#include "store/salvage/lost_polls.h"

#include <inttypes.h>

#include "base/array.h"
#include "base/timetext.h"
#include "calc/round.h"
#include "store/sql.h"
#include "store/tables/events.h"
#include "store/tables/outage_sql.h"

/* Polls that were due from one instant until before another. */
struct slots {
    int64_t from_ms, to_ms;
};

/* The polls of a device, at one pace, that nothing accounts for. */
struct gaps {
    int64_t device_id, part, interval_ms;
    int64_t series_id; /* whose rows count; 0 for those of any series of that part */
    struct slots within;
    struct slots *each;
    size_t count;
};

static void gaps_free(struct gaps *gaps)
{
    free(gaps->each);
}

static int add_gap(struct gaps *gaps, struct slots gap, struct error *err)
{
    gap.from_ms = round_start_ms(gap.from_ms + gaps->interval_ms - 1, gaps->interval_ms);
    if (gap.from_ms >= gap.to_ms)
        return 0;
    struct slots *added = ARRAY_ADD(gaps->each, gaps->count);
    if (!added)
        return error_no_memory(err);
    *added = gap;
    return 0;
}

/* `except` is the id of an outage that does not count, or 0. */
static int find_gaps(struct db *db, struct gaps *gaps, int64_t except, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int64_t known_ms = gaps->within.from_ms;

    int r = sql_select(
        db,
        "WITH own AS NOT MATERIALIZED (SELECT id FROM series WHERE device_id = ?1 AND part = ?2"
        "                                AND ?6 IN (0, id))"
        " SELECT ts_ms, NULL FROM history WHERE series_id IN own AND ts_ms >= ?3 AND ts_ms < ?4"
        " UNION ALL"
        " SELECT ts_ms, NULL FROM inbox WHERE series_id IN own AND ts_ms >= ?3 AND ts_ms < ?4"
        " UNION ALL SELECT start_ms, ifnull(end_ms, ?4) FROM outage"
        " WHERE device_id = ?1 AND id <> ?5 AND start_ms < ?4 AND ifnull(end_ms, ?4) > ?3"
        " ORDER BY 1",
        SQL_ARGS(SQL_INT(gaps->device_id), SQL_INT(gaps->part), SQL_INT(gaps->within.from_ms),
                 SQL_INT(gaps->within.to_ms), SQL_INT(except), SQL_INT(gaps->series_id)),
        &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const int64_t ts_ms = sqlite3_column_int64(rows, 0);
        const bool reading = sql_is_null(rows, 1);
        const int64_t from_ms = reading ? round_start_ms(ts_ms, gaps->interval_ms) : ts_ms;

        r = add_gap(gaps, (struct slots){known_ms, from_ms}, err);
        known_ms =
            MAX(known_ms, reading ? from_ms + gaps->interval_ms : sqlite3_column_int64(rows, 1));
    }
    return r < 0 ? r : add_gap(gaps, (struct slots){known_ms, gaps->within.to_ms}, err);
}

static int64_t polls_in(const struct gaps *gaps, size_t index)
{
    return (gaps->each[index].to_ms - gaps->each[index].from_ms - 1) / gaps->interval_ms + 1;
}

static int insert_outage(struct db *db, const struct gaps *gaps, size_t index, const char *cause,
                         const char *detail, struct error *err)
{
    return sql_run(
        db,
        OUTAGE_INSERT("device_id, start_ms, end_ms, cause, missed, detail, interval_ms, clock_id",
                      "?1, ?2, ?3, ?4, ?5, ?6, ?7,"
                      " (SELECT clock_id FROM series WHERE id = ?8 AND shift_ms = 0)"),
        SQL_ARGS(SQL_INT(gaps->device_id), SQL_INT(gaps->each[index].from_ms),
                 SQL_INT(gaps->each[index].to_ms), SQL_STR(cause), SQL_INT(polls_in(gaps, index)),
                 SQL_STR(detail), SQL_INT(gaps->interval_ms), SQL_INT(gaps->series_id)),
        err);
}

/* Fills `gaps` for the stretch at one pace that starts at first_ms. */
static int read_pace(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms,
                     struct gaps *gaps, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r =
        sql_select(db,
                   "SELECT device_id, part, ifnull((SELECT interval_ms FROM pace_change"
                   "    WHERE series_id = ?1 AND from_ms <= ?2 ORDER BY from_ms DESC LIMIT 1),"
                   "  interval_ms), (SELECT min(from_ms) FROM pace_change"
                   "    WHERE series_id = ?1 AND from_ms > ?2 AND from_ms <= ?3)"
                   " FROM series WHERE id = ?1",
                   SQL_ARGS(SQL_INT(series_id), SQL_INT(first_ms), SQL_INT(last_ms)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r <= 0)
        return r;

    const int64_t interval_ms = MAX(sqlite3_column_int64(rows, 2), 1);
    *gaps = (struct gaps){
        .device_id = sqlite3_column_int64(rows, 0),
        .part = sqlite3_column_int64(rows, 1),
        .interval_ms = interval_ms,
        .series_id = series_id,
        .within = {round_start_ms(first_ms, interval_ms),
                   sql_is_null(rows, 3) ? round_start_ms(last_ms, interval_ms) + interval_ms
                                        : sqlite3_column_int64(rows, 3)},
    };
    return 1;
}

/* A poll that has lost only a later part is still in `readings`, so it can be no outage. */
static int report(struct db *db, int64_t series_id, const struct gaps *gaps, int64_t polls,
                  const char *detail, struct error *err)
{
    AUTO_FREE char *device = NULL;
    AUTO_FREE char *channels = NULL;
    const struct sql_value *series = SQL_ARGS(SQL_INT(series_id));

    int r =
        sql_get_text(db, "SELECT device FROM channel WHERE series_id = ?1", series, &device, err);
    if (r > 0)
        r = sql_get_text(db, "SELECT group_concat(name, ', ') FROM channel WHERE series_id = ?1",
                         series, &channels, err);
    if (r <= 0)
        return r;
    return event_emit(db_events(db), (struct event){.kind = EVENT_READINGS_LOST, .device = device},
                      err, "%" PRId64 " polls of %s are missing between %s and %s: %s", polls,
                      channels, time_format(gaps->each[0].from_ms).text,
                      time_format(gaps->each[gaps->count - 1].to_ms).text, detail);
}

int lost_polls_record(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms,
                      const char *detail, int64_t *count, struct error *err)
{
    for (int64_t from_ms = first_ms; from_ms <= last_ms;) {
        CLEANUP(gaps_free) struct gaps gaps = {0};
        int64_t polls = 0;

        int r = read_pace(db, series_id, from_ms, last_ms, &gaps, err);
        if (r <= 0)
            return r;
        r = find_gaps(db, &gaps, 0, err);
        for (size_t i = 0; r >= 0 && i < gaps.count; i++) {
            polls += polls_in(&gaps, i);
            if (gaps.part == 0)
                r = insert_outage(db, &gaps, i, "storage", detail, err);
        }
        if (r >= 0 && polls > 0)
            r = report(db, series_id, &gaps, polls, detail, err);
        if (r < 0)
            return r;
        *count += gaps.part == 0 ? polls : 0;
        from_ms = gaps.within.to_ms;
    }
    return 0;
}

/* An outage is never deleted and keeps its start, so what is left after a row is another. */
static int revise_outage(struct db *db, sqlite3_stmt *outage, struct error *err)
{
    const int64_t id = sqlite3_column_int64(outage, 0);
    CLEANUP(gaps_free)
    struct gaps gaps = {
        .device_id = sqlite3_column_int64(outage, 1),
        .within = {sqlite3_column_int64(outage, 2), sqlite3_column_int64(outage, 3)},
        .interval_ms = MAX(sqlite3_column_int64(outage, 4), 1),
    };

    int r = find_gaps(db, &gaps, id, err);
    const bool keeps_start = gaps.count > 0 && gaps.each[0].from_ms == gaps.within.from_ms;
    if (r < 0 || (keeps_start && gaps.each[0].to_ms == gaps.within.to_ms))
        return r;
    for (size_t i = keeps_start; r >= 0 && i < gaps.count; i++)
        r = insert_outage(db, &gaps, i, sql_text(outage, 5), sql_text(outage, 6), err);
    if (r < 0)
        return r;
    return sql_run(db,
                   "UPDATE outage SET end_ms = ?2, missed = ?3, revision = " OUTAGE_NEXT_REVISION
                   " WHERE id = ?1",
                   SQL_ARGS(SQL_INT(id),
                            SQL_INT(keeps_start ? gaps.each[0].to_ms : gaps.within.from_ms),
                            SQL_INT(keeps_start ? polls_in(&gaps, 0) : 0)),
                   err);
}

int lost_polls_revise(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms,
                      struct error *err)
{
    AUTO_ROWS sqlite3_stmt *outages = NULL;

    /* Materialised, since the loop changes the table. */
    int r = sql_select(
        db,
        "WITH found AS MATERIALIZED (SELECT o.id, o.device_id, start_ms, end_ms,"
        "     ifnull(o.interval_ms, s.interval_ms), cause, detail"
        "   FROM series s CROSS JOIN outage o ON o.device_id = s.device_id"
        "   WHERE s.id = ?1 AND s.part = 0 AND cause IN ('storage', 'stopped') AND missed > 0"
        "     AND end_ms > ?2 AND start_ms <= ?3)"
        " SELECT * FROM found",
        SQL_ARGS(SQL_INT(series_id), SQL_INT(first_ms), SQL_INT(last_ms)), &outages, err);
    while (r >= 0 && (r = sql_next(db, outages, err)) > 0)
        r = revise_outage(db, outages, err);
    return r;
}
