#include "store/read/measure.h"

#include "store/sql.h"

#define QUANTITY "CASE ?3 WHEN 1 THEN change WHEN 2 THEN mm_per_m ELSE displacement_mm END"
_Static_assert(ALARM_OF_CHANGE == 1 && ALARM_OF_MM_PER_M == 2, "as in QUANTITY");

int measure_movement(struct db *db, struct channel_name name, enum alarm_quantity of, int64_t ts_ms,
                     struct measure *measure, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT code, " QUANTITY ", baseline_id FROM private_movement"
                       " WHERE device = ?1 AND channel = ?2 AND ts_ms = ?4 AND series_id ="
                       "     (SELECT max(series_id) FROM channel WHERE device = ?1 AND name = ?2)",
                       SQL_ARGS(SQL_CHANNEL(name), SQL_INT(of), SQL_INT(ts_ms)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0)
        *measure = (struct measure){(enum quality)sqlite3_column_int(rows, 0), sql_number(rows, 1),
                                    sqlite3_column_int64(rows, 2)};
    return r;
}

int measure_earlier(struct db *db, struct channel_name name, enum alarm_quantity of,
                    int64_t baseline_id, struct rate_window window, struct timed_value *earlier,
                    struct error *err)
{
    static const char raw_sql[] =
        "SELECT ts_ms, raw, abs(ts_ms - ?7) FROM private_raw r"
        " WHERE device = ?1 AND name = ?2 AND ts_ms BETWEEN ?5 AND ?6 AND code = 0"
        " AND NOT EXISTS (SELECT 1 FROM zero_change s WHERE s.device = ?1 AND s.channel = ?2"
        "     AND (s.resume_series, s.resume_ms) > (r.series_id, r.ts_ms))"
        " ORDER BY 3 LIMIT ?8";
    static const char movement_sql[] =
        "SELECT ts_ms, " QUANTITY ", abs(ts_ms - ?7) FROM private_movement"
        " WHERE device = ?1 AND channel = ?2 AND ts_ms BETWEEN ?5 AND ?6 AND code = 0"
        " AND baseline_id = ?4 ORDER BY 3 LIMIT ?8";

    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int count = 0;
    int r = sql_select(db, of == ALARM_OF_VALUE ? raw_sql : movement_sql,
                       SQL_ARGS(SQL_CHANNEL(name), SQL_INT(of), SQL_INT(baseline_id),
                                SQL_INT(window.from_ms), SQL_INT(window.to_ms),
                                SQL_INT(window.aim_ms), SQL_INT(RATE_CANDIDATES)),
                       &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0)
        earlier[count++] = (struct timed_value){sqlite3_column_int64(rows, 0), sql_number(rows, 1)};
    return r < 0 ? r : count;
}

int measure_last_answer(struct db *db, const char *device, int64_t *ts_ms, struct error *err)
{
    return sql_get_int(db,
                       "SELECT last_ms FROM series_end WHERE series_id = (SELECT max(s.id)"
                       " FROM device d CROSS JOIN series s ON s.device_id = d.id"
                       " WHERE d.name = ?1 AND s.part = 0)",
                       SQL_ARGS(SQL_STR(device)), ts_ms, err);
}

int measure_is_missing(struct db *db, const char *device, struct error *err)
{
    int64_t id = 0;
    return sql_get_int(db,
                       "SELECT o.id FROM device d CROSS JOIN outage o ON o.device_id = d.id"
                       " WHERE d.name = ?1 AND o.end_ms IS NULL AND o.cause <> 'overrun'",
                       SQL_ARGS(SQL_STR(device)), &id, err);
}
