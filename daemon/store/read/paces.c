#include "store/read/paces.h"

#include "store/sql.h"

/* For an estimate, however often the pace changed. */
#define MOST_LOOKUPS 200

static int64_t integer_or(sqlite3_stmt *rows, int column, int64_t otherwise)
{
    return sql_is_null(rows, column) ? otherwise : sqlite3_column_int64(rows, column);
}

int pace_find(struct db *db, const struct series *series, int64_t ts_ms, struct pace *pace,
              struct error *err)
{
    if (ts_ms >= pace->period.from_ms && ts_ms < pace->period.to_ms)
        return 0;

    AUTO_ROWS sqlite3_stmt *rows = NULL;
    /* With max(), SQLite takes the other column from the row that has it. */
    int r = sql_select(db,
                       "SELECT max(from_ms), interval_ms, (SELECT min(from_ms) FROM pace_change"
                       "                                   WHERE series_id = ?1 AND from_ms > ?2)"
                       " FROM pace_change WHERE series_id = ?1 AND from_ms <= ?2",
                       SQL_ARGS(SQL_INT(series->id), SQL_INT(ts_ms)), &rows, err);
    if (r < 0 || (r = sql_next(db, rows, err)) < 0)
        return r;
    *pace = (struct pace){
        .period = {integer_or(rows, 0, INT64_MIN), integer_or(rows, 2, INT64_MAX)},
        .interval_ms = MAX(integer_or(rows, 1, series->interval_ms), 1),
    };
    return 0;
}

int paces_count_polls(struct db *db, const struct series *series, struct period period,
                      int64_t *polls, struct error *err)
{
    const int64_t start_ms = MAX(series->first_ms, period.from_ms);
    const int64_t end_ms = MIN(series->last_ms, period.to_ms);
    struct pace pace = {0};
    int64_t count = 0;

    for (int64_t ts_ms = start_ms, next_ms; ts_ms < end_ms; ts_ms = next_ms) {
        const int r = pace_find(db, series, ts_ms, &pace, err);
        if (r < 0)
            return r;
        next_ms = MIN(MAX(pace.period.to_ms, ts_ms + (end_ms - start_ms) / MOST_LOOKUPS), end_ms);
        count += (next_ms - ts_ms) / pace.interval_ms;
    }
    *polls = count;
    return 0;
}
