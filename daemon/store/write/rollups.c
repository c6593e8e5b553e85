#include "store/write/rollups.h"

#include <sys/param.h>

#include "store/read/catalog.h"
#include "store/read/changes.h"
#include "store/sql.h"

#define ROWS_PER_STEP 8000
/* What a series costs besides its rows, counted as rows. */
#define SERIES_COST 50

/* A slot's value if it is good, and then its count, least, most and total. */
#define GOOD(slot) "iif(" ROW_QUALITY_SQL(slot) " = 0, v" #slot ", NULL) AS g" #slot
#define SUMS(slot)                                                                                 \
    "count(g" #slot ") AS n" #slot ", min(g" #slot ") AS l" #slot ", max(g" #slot ") AS m" #slot   \
    ", total(g" #slot ") AS t" #slot
#define ROLLUP_ROW(slot)                                                                           \
    "SELECT series_id, hour_ms, " #slot ", n" #slot ", l" #slot ", m" #slot ", t" #slot            \
    " FROM sums WHERE n" #slot " > 0"

/* clang-format off */
#define ROLL_UP(rows) \
    "WITH good AS (SELECT series_id, ts_ms - ts_ms % 3600000 AS hour_ms," \
    "  " GOOD(0) ", " GOOD(1) ", " GOOD(2) ", " GOOD(3) " FROM " rows ")," \
    "sums AS MATERIALIZED (SELECT series_id, hour_ms," \
    "  " SUMS(0) ", " SUMS(1) ", " SUMS(2) ", " SUMS(3) " FROM good GROUP BY series_id, hour_ms)" \
    "INSERT INTO rollup (series_id, ts_ms, slot, count, least, most, total) " \
    ROLLUP_ROW(0) " UNION ALL " ROLLUP_ROW(1) " UNION ALL " \
    ROLLUP_ROW(2) " UNION ALL " ROLLUP_ROW(3) \
    " ON CONFLICT DO UPDATE SET count = count + excluded.count, total = total + excluded.total," \
    "  least = min(least, excluded.least), most = max(most, excluded.most)"
/* clang-format on */

#define IN_HOURS " WHERE series_id = ?1 AND ts_ms >= ?2 AND ts_ms < ?3"

int rollups_add_inbox(struct db *db, int64_t first_id, int64_t end_id, struct error *err)
{
    return sql_run(db, ROLL_UP("inbox WHERE series_id >= ?1 AND series_id < ?2"),
                   SQL_ARGS(SQL_INT(first_id), SQL_INT(end_id)), err);
}

static int oldest_change(struct db *db, int64_t *id, struct error *err)
{
    return sql_get_int(db, "SELECT min(id) FROM changed_range WHERE NOT rolled_up", NULL, id, err);
}

int rollups_are_behind(struct db *db, struct error *err)
{
    int64_t id;

    return oldest_change(db, &id, err);
}

/* Finds the hours that are left in the change's next series. Returns 0 if no series is left. */
static int next_hours(struct db *db, int64_t change_id, int64_t *series_id, struct period *hours,
                      struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(
        db,
        "SELECT s.id, iif(s.id = g.next_series, ifnull(g.next_ms, g.from_ms),"
        " g.from_ms), min(g.to_ms, e.last_ms + 1), s.first_ms,"
        " (SELECT min(ts_ms) FROM history WHERE series_id = s.id) FROM" CHANGED_SERIES_SQL
        " WHERE g.id = ?1 AND s.id >= g.next_series ORDER BY s.id LIMIT 1",
        SQL_ARGS(SQL_INT(change_id)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r <= 0)
        return r;

    const int64_t end_ms = period_ceil(sqlite3_column_int64(rows, 2), MS_PER_HOUR);
    const int64_t first_ms = sqlite3_column_int64(rows, 3);
    const int64_t oldest_ms = sql_is_null(rows, 4) ? end_ms : sqlite3_column_int64(rows, 4);
    const int64_t whole_ms = oldest_ms == first_ms ? first_ms : period_ceil(oldest_ms, MS_PER_HOUR);

    *series_id = sqlite3_column_int64(rows, 0);
    *hours = (struct period){
        period_floor(MAX(sqlite3_column_int64(rows, 1), whole_ms), MS_PER_HOUR), end_ms};
    return 1;
}

/* Returns how many rows there were. */
static int rebuild(struct db *db, int64_t series_id, struct period hours, struct error *err)
{
    const struct sql_value *args =
        SQL_ARGS(SQL_INT(series_id), SQL_INT(hours.from_ms), SQL_INT(hours.to_ms));
    int64_t count = 0;

    int r = sql_run(db, "DELETE FROM rollup" IN_HOURS, args, err);
    if (r >= 0)
        r = sql_run(db, ROLL_UP("history" IN_HOURS), args, err);
    if (r >= 0)
        r = sql_get_int(db, "SELECT count(*) FROM history" IN_HOURS, args, &count, err);
    return r < 0 ? r : (int)count;
}

/* Returns how many rows that cost. */
static int follow_change(struct db *db, int64_t change_id, int budget, struct error *err)
{
    struct period hours = {0};
    int64_t series_id = 0, limit_ms = PERIOD_ALL.to_ms;

    int r = next_hours(db, change_id, &series_id, &hours, err);
    if (r == 0)
        return sql_run(db, "UPDATE changed_range SET rolled_up = 1 WHERE id = ?1",
                       SQL_ARGS(SQL_INT(change_id)), err);
    if (r > 0)
        r = sql_get_int(db,
                        "SELECT ts_ms FROM history WHERE series_id = ?1 AND ts_ms >= ?2"
                        " ORDER BY ts_ms LIMIT 1 OFFSET ?3",
                        SQL_ARGS(SQL_INT(series_id), SQL_INT(hours.from_ms), SQL_INT(budget)),
                        &limit_ms, err);
    if (r < 0)
        return r;

    const int64_t next_ms = MIN(hours.to_ms, period_ceil(limit_ms, MS_PER_HOUR));
    const bool ended = next_ms == hours.to_ms;
    const int count = rebuild(db, series_id, (struct period){hours.from_ms, next_ms}, err);
    r = count < 0
            ? count
            : sql_run(db, "UPDATE changed_range SET next_series = ?2, next_ms = ?3 WHERE id = ?1",
                      SQL_ARGS(SQL_INT(change_id), SQL_INT(series_id + ended),
                               ended ? SQL_NONE : SQL_INT(next_ms)),
                      err);
    return r < 0 ? r : count + SERIES_COST;
}

int rollups_follow(struct db *db, struct error *err)
{
    int64_t id = 0;
    int r = 0;

    for (int budget = ROWS_PER_STEP; budget > 0 && (r = oldest_change(db, &id, err)) > 0;
         budget -= r)
        if ((r = follow_change(db, id, budget, err)) < 0)
            break;
    return MIN(r, 0);
}
