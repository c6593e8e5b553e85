#include "store/write/series_move.h"

#include <sys/param.h>

#include "base/clock.h"
#include "calc/round.h"
#include "store/read/catalog.h"
#include "store/sql.h"

/* What a series costs besides its rows, counted as rows. */
#define SERIES_COST 50

/* Keys would collide on the way, so each time goes by way of a place far beyond PERIOD_ALL. */
#define ASIDE_MS (INT64_C(1) << 62)

#define MOVE(table, series, column)                                                                \
    "UPDATE " table " SET " column " = " column " + ?4 WHERE " series " = ?1 AND " column          \
    " >= ?2 AND " column " < ?3"

/* Every column that holds an instant of a series. */
static const char *const instants[] = {
    MOVE("history", "series_id", "ts_ms"),
    MOVE("series", "id", "first_ms"),
    MOVE("series_end", "series_id", "last_ms"),
    MOVE("series_end", "series_id", "t0"),
    MOVE("series_end", "series_id", "t1"),
    MOVE("series_end", "series_id", "t2"),
    MOVE("series_end", "series_id", "t3"),
    MOVE("pace_change", "series_id", "from_ms"),
    MOVE("baseline", "first_series", "first_ms"),
    MOVE("baseline", "last_series", "last_ms"),
    MOVE("zero_change", "series_id", "ts_ms"),
    MOVE("zero_change", "series_id", "guessed_ms"),
    MOVE("zero_change", "resume_series", "resume_ms"),
    MOVE("channel_settings", "series_id", "ts_ms"),
    MOVE("segment", "series_id", "from_ms"),
    MOVE("segment", "series_id", "to_ms"),
    MOVE("damaged_range", "series_id", "from_ms"),
    MOVE("damaged_range", "series_id", "to_ms"),
};

static int move_period(struct db *db, const char *sql, int64_t series_id, struct period period,
                       int64_t shift_ms, struct error *err)
{
    int r = sql_run(db, sql,
                    SQL_ARGS(SQL_INT(series_id), SQL_INT(period.from_ms), SQL_INT(period.to_ms),
                             SQL_INT(ASIDE_MS)),
                    err);
    if (r > 0)
        r = sql_run(db, sql,
                    SQL_ARGS(SQL_INT(series_id), SQL_INT(period.from_ms + ASIDE_MS),
                             SQL_INT(period.to_ms + ASIDE_MS), SQL_INT(shift_ms - ASIDE_MS)),
                    err);
    return r;
}

/* Narrows what is left to its first `count` rows. Returns 0 if it has no more than that. */
static int next_period(struct db *db, int64_t series_id, bool forward, int64_t count,
                       struct period *period, struct error *err)
{
    const int r =
        sql_get_int(db, "SELECT moving_ms FROM series WHERE id = ?1", SQL_ARGS(SQL_INT(series_id)),
                    forward ? &period->to_ms : &period->from_ms, err);
    if (r < 0)
        return r;
    if (forward)
        return sql_get_int(db,
                           "SELECT ts_ms + 1 FROM history WHERE series_id = ?1 AND ts_ms < ?2"
                           " ORDER BY ts_ms DESC LIMIT 1 OFFSET ?3",
                           SQL_ARGS(SQL_INT(series_id), SQL_INT(period->to_ms), SQL_INT(count)),
                           &period->from_ms, err);
    return sql_get_int(db,
                       "SELECT ts_ms FROM history WHERE series_id = ?1 AND ts_ms >= ?2"
                       " ORDER BY ts_ms LIMIT 1 OFFSET ?3",
                       SQL_ARGS(SQL_INT(series_id), SQL_INT(period->from_ms), SQL_INT(count)),
                       &period->to_ms, err);
}

/* Rollups are worked out again from the rows, unless retention has taken some. They can then only
 * move by whole hours. */
static int finish(struct db *db, int64_t series_id, int64_t shift_ms, struct error *err)
{
    const struct sql_value *id = SQL_ARGS(SQL_INT(series_id));
    int64_t whole = 0;

    int r = sql_get_int(db,
                        "SELECT 1 FROM series CROSS JOIN history ON series_id = id"
                        " AND ts_ms = first_ms WHERE id = ?1",
                        id, &whole, err);
    if (r > 0)
        r = sql_run(db, "DELETE FROM rollup WHERE series_id = ?1", id, err);
    else if (r == 0)
        r = move_period(db, MOVE("rollup", "series_id", "ts_ms"), series_id, PERIOD_ALL,
                        period_floor(shift_ms + MS_PER_HOUR / 2, MS_PER_HOUR), err);
    if (r >= 0)
        r = sql_run(db, "UPDATE series SET moving_ms = NULL, shift_ms = ?2 WHERE id = ?1",
                    SQL_ARGS(SQL_INT(series_id), SQL_INT(shift_ms)), err);
    if (r >= 0)
        r = sql_run(db,
                    "INSERT INTO changed_range (ts_ms, device, series_id, from_ms, to_ms, shift_ms,"
                    " reason, rolled_up) SELECT ?2, d.name, s.id, first_ms, last_ms + 1, shift_ms,"
                    " 'clock', NOT ?3 FROM series s JOIN series_end ON series_id = s.id"
                    " JOIN device d ON d.id = device_id WHERE s.id = ?1",
                    SQL_ARGS(SQL_INT(series_id), SQL_INT(clock_utc_ms()), SQL_INT(whole)), err);
    return r;
}

int series_move(struct db *db, int64_t series_id, int64_t shift_ms, int64_t *budget,
                struct error *err)
{
    struct period period = PERIOD_ALL;

    const int more = next_period(db, series_id, shift_ms > 0, *budget, &period, err);
    int r = more;
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(instants); i++) {
        r = move_period(db, instants[i], series_id, period, shift_ms, err);
        *budget -= MAX(r, 0);
    }
    *budget -= SERIES_COST;
    if (r >= 0 && more)
        r = sql_run(
            db, "UPDATE series SET moving_ms = ?2 WHERE id = ?1",
            SQL_ARGS(SQL_INT(series_id), SQL_INT(shift_ms > 0 ? period.from_ms : period.to_ms)),
            err);
    else if (r >= 0)
        r = finish(db, series_id, shift_ms, err);
    return MIN(r, 0);
}
