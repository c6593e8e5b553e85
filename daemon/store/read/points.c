#include "store/read/points.h"

#include <math.h>

#include "base/array.h"
#include "model/sample.h"
#include "store/sql.h"

#define SELECT_SERIES                                                                              \
    "SELECT c.series_id, c.slot, s.first_ms, (SELECT slot FROM channel t"                          \
    "    WHERE t.series_id = c.series_id AND t.name = '" TEMPERATURE_CHANNEL "')"                  \
    " FROM channel c CROSS JOIN series s ON s.id = c.series_id"                                    \
    " WHERE c.device = ?1 AND c.name = ?2 AND c.series_id BETWEEN ?3 AND ?4 AND s.first_ms < ?5"   \
    " ORDER BY c.series_id"

#define SELECT_POINTS                                                                              \
    "SELECT ts_ms, raw, CASE WHEN ?6 IS NULL"                                                      \
    "    THEN (SELECT raw FROM private_raw t WHERE t.device = r.device AND t.ts_ms = r.ts_ms"      \
    "          AND t.name = '" TEMPERATURE_CHANNEL "' AND t.code = 0)"                             \
    "    ELSE (SELECT raw FROM private_raw t WHERE t.series_id = ?1 AND t.ts_ms = r.ts_ms"         \
    "          AND t.slot = ?6 AND t.code = 0) END"                                                \
    " FROM private_raw r"                                                                          \
    " WHERE series_id = ?1 AND slot = ?2 AND ts_ms >= ?3 AND ts_ms < ?4 AND code <= ?5"            \
    " ORDER BY ts_ms"

struct point_query points_usable(double coefficient, size_t limit)
{
    return (struct point_query){
        .from = POSITION_START,
        .to = POSITION_END,
        .from_ms = INT64_MIN,
        .to_ms = INT64_MAX,
        .filter = coefficient == 0 ? POINTS_GOOD : POINTS_GOOD_WITH_TEMPERATURE,
        .limit = limit,
    };
}

void points_free(struct points *points)
{
    free(points->items);
}

static int append(struct points *points, struct point point, struct error *err)
{
    struct point *added = ARRAY_ADD(points->items, points->count);
    if (!added)
        return error_no_memory(err);
    *added = point;
    return 0;
}

/* `series` is on a row of SELECT_SERIES. */
static int read_series(struct db *db, sqlite3_stmt *series, const struct point_query *query,
                       struct points *points, struct error *err)
{
    const int64_t id = sqlite3_column_int64(series, 0);
    int64_t from_ms = MAX(query->from_ms, sqlite3_column_int64(series, 2));
    int64_t to_ms = query->to_ms;
    if (id == query->from.series)
        from_ms = MAX(from_ms, query->from.ts_ms);
    if (id == query->to.series)
        to_ms = MIN(to_ms, query->to.ts_ms);

    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r =
        sql_select(db, query->newest ? SELECT_POINTS " DESC" : SELECT_POINTS,
                   SQL_ARGS(SQL_INT(id), SQL_INT(sqlite3_column_int(series, 1)), SQL_INT(from_ms),
                            SQL_INT(to_ms),
                            SQL_INT(query->filter == POINTS_ANY ? QUALITY_ABSENT : QUALITY_GOOD),
                            SQL_NUM(sql_number(series, 3))),
                   &rows, err);
    while (r >= 0 && points->count < query->limit && (r = sql_next(db, rows, err)) > 0) {
        const struct point point = {
            .position = {id, sqlite3_column_int64(rows, 0)},
            .attitude = {sql_number(rows, 1), sql_number(rows, 2)},
        };
        if (query->filter != POINTS_GOOD_WITH_TEMPERATURE || !isnan(point.attitude.temperature_raw))
            r = append(points, point, err);
    }
    return MIN(r, 0);
}

int points_read(struct db *db, struct channel_name name, const struct point_query *query,
                struct points *points, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *series = NULL;
    int r = sql_select(db, query->newest ? SELECT_SERIES " DESC" : SELECT_SERIES,
                       SQL_ARGS(SQL_CHANNEL(name), SQL_INT(query->from.series),
                                SQL_INT(query->to.series), SQL_INT(query->to_ms)),
                       &series, err);
    while (r >= 0 && points->count < query->limit && (r = sql_next(db, series, err)) > 0)
        r = read_series(db, series, query, points, err);

    for (size_t i = 0; query->newest && i < points->count / 2; i++) {
        const struct point later = points->items[i];
        points->items[i] = points->items[points->count - 1 - i];
        points->items[points->count - 1 - i] = later;
    }
    return MIN(r, 0);
}

int points_end(struct db *db, struct channel_name name, int64_t to_ms, struct position *end,
               struct error *err)
{
    struct point_query query = points_usable(0, 1);
    query.to_ms = to_ms;
    query.filter = POINTS_ANY;
    query.newest = true;

    AUTO_POINTS struct points last = {0};
    const int r = points_read(db, name, &query, &last, err);
    if (r < 0 || last.count == 0)
        return r;
    *end = position_next(last.items[0].position);
    return 1;
}
