#include "store/read/latest.h"

#include "base/clock.h"
#include "store/read/catalog.h"
#include "store/sql.h"

/* For a slow reply, a retry and a slow commit. */
#define STALE_GRACE_MS (2 * MS_PER_S)

/* The slowest pace since the reading was made: after a change to a faster one, the next reading is
 * not late yet. */
#define PACE_MS                                                                                    \
    "ifnull((SELECT max(interval_ms) FROM pace_change WHERE series_id = s.id AND from_ms >="       \
    " (SELECT max(from_ms) FROM pace_change WHERE series_id = s.id AND from_ms <= l.ts_ms)),"      \
    " s.interval_ms)"

int latest_each(struct db *db, const char *device, latest_visitor *visit, void *context,
                struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT l.ts_ms, l.device, l.channel, l.unit, l.quality, l.label, l.value,"
                       " l.raw, " PACE_MS ", c.slow, d.configured "
                       "FROM latest l CROSS JOIN channel c"
                       " ON c.device = l.device AND c.name = l.channel AND c.series_id ="
                       "  (SELECT max(series_id) FROM channel"
                       "   WHERE device = l.device AND name = l.channel)"
                       " CROSS JOIN series s ON s.id = c.series_id"
                       " CROSS JOIN device d ON d.id = s.device_id "
                       "WHERE ?1 IS NULL OR l.device = ?1 ORDER BY d.id, s.part, c.slot",
                       SQL_ARGS(SQL_STR(device)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct latest_reading reading = {
            .ts_ms = sqlite3_column_int64(rows, 0),
            .device = sql_text(rows, 1),
            .channel = sql_text(rows, 2),
            .unit = sql_text(rows, 3),
            .quality = sql_text(rows, 4),
            .label = sql_text(rows, 5),
            .value = sql_number(rows, 6),
            .raw = sql_number(rows, 7),
            .interval_ms =
                channel_pace_ms(sqlite3_column_int64(rows, 8), sqlite3_column_int(rows, 9)),
            .configured = sqlite3_column_int(rows, 10),
        };
        r = visit(context, &reading, err);
    }
    return r;
}

bool latest_is_stale(const struct latest_reading *reading, int64_t now_ms,
                     int64_t commit_interval_ms)
{
    int64_t age_ms = now_ms - reading->ts_ms;
    return age_ms < -STALE_GRACE_MS ||
           age_ms > 2 * reading->interval_ms + commit_interval_ms + STALE_GRACE_MS;
}
