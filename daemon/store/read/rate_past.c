#include "store/read/rate_past.h"

#include <math.h>
#include <sys/param.h>

#include "alarm/inputs.h"
#include "base/clock.h"
#include "calc/round.h"
#include "store/sql.h"
#include "store/tables/clock_settings.h"
#include "store/tables/zero_changes.h"

/* With more readings than this in a step, looking each step up is quicker than reading them all. */
#define READINGS_WORTH_A_SEARCH 4

/* The time since a reading is known if the clock has not been set since, or if both times are true.
 * ?6 is the present setting or 0, and ?7 whether that is true. The rows of format 1 count as true,
 * and as of the first setting. */
#define COMPARABLE                                                                                 \
    "SELECT s.id FROM device d CROSS JOIN series s ON s.device_id = d.id"                          \
    " LEFT JOIN clock_setting c ON c.id = s.clock_id WHERE d.name = ?1 AND (c.id = ?6"             \
    " OR (c.id IS NULL AND (?6 = 1 OR " CLOCK_NEWEST_SQL " IS NULL))"                              \
    " OR ((c.id IS NULL OR c.shift_ms = s.shift_ms)"                                               \
    "     AND (?7 OR (SELECT shift_ms FROM clock_setting WHERE id = ?6) = 0)))"

#define IN_PERIOD " AND ts_ms >= ?3 AND ts_ms < ?4 AND code = 0 AND +series_id IN (" COMPARABLE ")"

#define RAW_COUNTS                                                                                 \
    "SELECT ts_ms, raw FROM private_raw r WHERE device = ?1 AND name = ?2" IN_PERIOD               \
    " AND NOT EXISTS (SELECT 1 FROM zero_change z WHERE z.device = ?1 AND z.channel = ?2"          \
    "     AND (z.resume_series, z.resume_ms) > (r.series_id, r.ts_ms)) AND ?5 = 'value'"

#define MOVEMENT                                                                                   \
    "SELECT ts_ms, CASE ?5 WHEN 'change' THEN change WHEN 'mm_per_m' THEN mm_per_m"                \
    "                      ELSE displacement_mm END"                                               \
    " FROM private_movement WHERE device = ?1 AND channel = ?2" IN_PERIOD                          \
    " AND baseline_id = (SELECT max(id) FROM baseline WHERE device = ?1 AND channel = ?2)"

struct rate_search {
    const struct alarm *alarm;
    int64_t clock_id;
    bool synchronised;
    struct rate_history *history;
};

static int read_period(struct db *db, const char *sql, const struct rate_search *search,
                       int64_t from_ms, int64_t to_ms, struct error *err)
{
    const struct alarm *alarm = search->alarm;
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, sql,
                       SQL_ARGS(SQL_STR(alarm->target.device->name),
                                SQL_STR(alarm->target.channel->name), SQL_INT(from_ms),
                                SQL_INT(to_ms), SQL_STR(alarm_quantity_name(alarm->of)),
                                SQL_INT(search->clock_id), SQL_INT(search->synchronised)),
                       &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0)
        if (!sql_is_null(rows, 1))
            rate_history_add(search->history, (struct timed_value){sqlite3_column_int64(rows, 0),
                                                                   sql_number(rows, 1)});
    return r;
}

int rate_past_read(struct db *db, const struct alarm *alarm, int64_t last_ms,
                   struct rate_history *history, struct error *err)
{
    const struct channel_name name = {alarm->target.device->name, alarm->target.channel->name};
    const int64_t pace_ms = alarm_input_pace_ms(alarm->target);
    const bool raw = alarm->of == ALARM_OF_VALUE;
    const struct clock_state clock = clock_read();
    struct rate_search search = {alarm, 0, clock.synchronised, history};
    bool new_sensor;

    int r = rate_history_init(history, alarm->rate_over_ms, pace_ms, err);
    if (r >= 0)
        r = clock_settings_find(db, &clock, &search.clock_id, err);
    if (r >= 0 && raw)
        r = zero_change_is_due(db, name, INT64_MAX, &new_sensor, err);
    if (r != 0 || last_ms == 0)
        return MIN(r, 0);

    const int64_t to_ms = MIN(last_ms, clock_utc_ms()) + 1;
    const int64_t from_ms = rate_window(to_ms - 1, alarm->rate_over_ms, pace_ms).from_ms;
    const int64_t step_ms = history->step_ms;
    if (step_ms <= READINGS_WORTH_A_SEARCH * alarm->target.device->fastest_interval_ms)
        return read_period(db, raw ? RAW_COUNTS " ORDER BY 1" : MOVEMENT " ORDER BY 1", &search,
                           from_ms, to_ms, err);

    for (int64_t start_ms = round_start_ms(from_ms, step_ms); r >= 0 && start_ms < to_ms;
         start_ms += step_ms)
        r = read_period(db, raw ? RAW_COUNTS " LIMIT 1" : MOVEMENT " LIMIT 1", &search, start_ms,
                        MIN(start_ms + step_ms, to_ms), err);
    return r;
}
