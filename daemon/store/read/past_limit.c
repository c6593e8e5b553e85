#include "store/read/past_limit.h"

#include <math.h>

#include "alarm/inputs.h"
#include "alarm/limit.h"
#include "base/text.h"
#include "calc/rate.h"
#include "calc/round.h"
#include "store/read/answers.h"
#include "store/sql.h"

/* The writer's thread does the reading, so a long stretch is only sampled from its start. */
#define MAX_ROWS "20000"

/* Each gives the quantity named ?3 of the channel ?1.?2, or of the chain ?1, from ?4 to ?5. */
#define IN_PERIOD " AND ts_ms BETWEEN ?4 AND ?5"
#define OF_CHANNEL " WHERE device = ?1 AND channel = ?2 AND quality IN ('good', 'out_of_range')"
#define VALUES "SELECT value AS x, ts_ms FROM readings" OF_CHANNEL IN_PERIOD
#define MOVEMENTS                                                                                  \
    "SELECT CASE ?3 WHEN 'change' THEN change WHEN 'mm_per_m' THEN mm_per_m"                       \
    "    ELSE displacement_mm END AS x, ts_ms FROM movement" OF_CHANNEL IN_PERIOD
#define NODES "SELECT cumulative_mm AS x FROM profiles WHERE chain = ?1" IN_PERIOD
#define EXTREMES(rows) "SELECT min(x), max(x) FROM (" rows " LIMIT " MAX_ROWS ")"
#define NEWEST(rows) rows " ORDER BY ts_ms DESC LIMIT 1"

/* Leaves `pair` alone if there is no row. */
static int read_pair(struct db *db, const char *sql, const struct alarm *alarm, int64_t from_ms,
                     int64_t to_ms, double pair[2], struct error *err)
{
    const bool chain = alarm->kind == ALARM_ON_CHAIN;
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, sql,
                       SQL_ARGS(SQL_STR(chain ? alarm->chain->name : alarm->target.device->name),
                                SQL_STR(chain ? NULL : alarm->target.channel->name),
                                SQL_STR(alarm_quantity_name(alarm->of)), SQL_INT(from_ms),
                                SQL_INT(to_ms)),
                       &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    for (int i = 0; r > 0 && i < 2; i++)
        pair[i] = sql_number(rows, i);
    return MIN(r, 0);
}

static bool is_outside(const struct limit *limit, double value)
{
    return limit->set && (limit_above(value, limit->high) || limit_above(limit->low, value));
}

static bool is_past(const struct alarm *alarm, double value)
{
    return is_outside(&alarm->amber, value) || is_outside(&alarm->red, value);
}

static int period_is_past(struct db *db, const struct alarm *alarm, int64_t from_ms, int64_t to_ms,
                          struct error *err)
{
    const char *sql = alarm->of == ALARM_OF_VALUE ? EXTREMES(VALUES) : EXTREMES(MOVEMENTS);
    double extremes[2] = {NAN, NAN};

    const int r = read_pair(db, alarm->kind == ALARM_ON_CHAIN ? EXTREMES(NODES) : sql, alarm,
                            from_ms, to_ms, extremes, err);
    return r < 0 ? r : is_past(alarm, extremes[0]) || is_past(alarm, extremes[1]);
}

static int rate_is_past(struct db *db, const struct alarm *alarm, int64_t ts_ms, struct error *err)
{
    const char *sql = alarm->of == ALARM_OF_VALUE ? NEWEST(VALUES) : NEWEST(MOVEMENTS);
    const int64_t pace_ms = alarm_input_pace_ms(alarm->target);
    const struct rate_window window = rate_window(ts_ms, alarm->rate_over_ms, pace_ms);
    double now[2] = {NAN, NAN}, then[2] = {NAN, NAN};

    int r = read_pair(db, sql, alarm, window.aim_ms, ts_ms, now, err);
    if (r >= 0)
        r = read_pair(db, sql, alarm, window.from_ms, window.aim_ms, then, err);
    if (r < 0 || isnan(now[0]) || isnan(then[0]))
        return r;
    return is_past(alarm, rate_per_day((struct timed_value){(int64_t)now[1], now[0]},
                                       &(struct timed_value){(int64_t)then[1], then[0]}, 1));
}

static int readings_are_past(struct db *db, const struct alarm *alarm, struct limit_search search,
                             int64_t newest_ms, struct error *err)
{
    if (alarm->rate_over_ms != 0) {
        const int r = rate_is_past(db, alarm, search.to_ms, err);
        return r != 0 ? r : rate_is_past(db, alarm, newest_ms, err);
    }

    /* A round has the time of its first link, and a slow channel is not in every poll. */
    const int64_t pace_ms = alarm->kind == ALARM_ON_CHAIN ? round_length_ms(alarm->chain)
                                                          : alarm_input_pace_ms(alarm->target);
    const int64_t from_ms = search.with_start ? search.from_ms - pace_ms : search.from_ms;
    const int r = period_is_past(db, alarm, from_ms, search.to_ms + pace_ms, err);
    if (r != 0)
        return r;
    return period_is_past(db, alarm, MAX(from_ms, round_start_ms(newest_ms, pace_ms) - pace_ms),
                          INT64_MAX, err);
}

static int was_raised_or_counts(struct db *db, const struct alarm *alarm,
                                struct limit_search search, struct error *err)
{
    int64_t found = 0;

    return sql_get_int(
        db,
        "SELECT 1 FROM alarm WHERE name = ?1 AND kind = 'level'"
        "    AND (cleared_ms IS NULL OR raised_ms >= ?2 OR ?3 AND cleared_ms >= ?2)"
        " UNION ALL SELECT 1 FROM alarm_memory WHERE name = ?1 AND amber_run + red_run > 0",
        SQL_ARGS(SQL_STR(alarm->name), SQL_INT(search.from_ms), SQL_INT(search.with_start)), &found,
        err);
}

/* An alarm that has been renamed or removed since is known only by the subject of its rows. */
static int find_former(struct db *db, const struct device *device, struct limit_search search,
                       char name[SITE_MAX_NAME + 1], struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db,
                       "SELECT name FROM alarm WHERE kind = 'level' AND raised_ms >= ?2"
                       " AND instr(subject, ' of ' || ?1 || '.')",
                       SQL_ARGS(SQL_STR(device->name), SQL_INT(search.from_ms)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0)
        text_copy(name, SITE_MAX_NAME + 1, sql_text(rows, 0));
    return r;
}

int past_limit_find(struct db *db, const struct site *site, const struct device *device,
                    struct limit_search search, char name[SITE_MAX_NAME + 1], struct error *err)
{
    int64_t newest_ms = 0;

    int r = answers_last_ms(db, device->name, &newest_ms, err);
    if (r <= 0 || newest_ms < search.from_ms)
        return MIN(r, 0);

    for (const struct alarm *alarm = site->alarms; alarm < site->alarms + site->alarm_count;
         alarm++) {
        if (!(alarm->amber.set || alarm->red.set) || !alarm_reads_device(alarm, device->name))
            continue;
        r = was_raised_or_counts(db, alarm, search, err);
        if (r == 0)
            r = readings_are_past(db, alarm, search, newest_ms, err);
        if (r > 0)
            text_copy(name, SITE_MAX_NAME + 1, alarm->name);
        if (r != 0)
            return r;
    }
    return find_former(db, device, search, name, err);
}
