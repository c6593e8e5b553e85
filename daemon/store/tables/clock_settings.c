#include "store/tables/clock_settings.h"

#include <sys/param.h>

#include "base/timetext.h"
#include "store/sql.h"
#include "store/tables/events.h"
#include "store/tables/pauses.h"
#include "store/tables/shelves.h"

/* An error that drift could explain says nothing of when a setting began, and is left alone. No
 * crystal drifts by as much as one part in this. */
#define DRIFT_PARTS 5000
#define LEAST_SHIFT_MS MS_PER_S

/* Returns 1, or 0 if this boot has no setting. */
static int read_newest(struct db *db, int64_t *id, int64_t *offset_ms, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(
        db, "SELECT id, offset_ms FROM clock_setting WHERE id = " CLOCK_NEWEST_SQL " AND boot = ?1",
        SQL_ARGS(SQL_STR(clock_boot_id())), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0) {
        *id = sqlite3_column_int64(rows, 0);
        *offset_ms = sqlite3_column_int64(rows, 1);
    }
    return r;
}

int clock_settings_find(struct db *db, const struct clock_state *clock, int64_t *id,
                        struct error *err)
{
    int64_t newest_id = 0, offset_ms = 0;

    const int r = read_newest(db, &newest_id, &offset_ms, err);
    if (r >= 0)
        *id = clock_is_step(clock->offset_ms - offset_ms) ? 0 : newest_id;
    return MIN(r, 0);
}

static int begin_setting(struct db *db, const struct clock_state *clock, int64_t *id,
                         struct error *err)
{
    return sql_insert(
        db,
        "INSERT INTO clock_setting (boot, offset_ms, from_uptime_ms, after_event_id,"
        " after_baseline_id) VALUES (?1, ?2, ?3, (SELECT ifnull(max(id), 0) FROM"
        " event), (SELECT ifnull(max(id), 0) FROM baseline))",
        SQL_ARGS(SQL_STR(clock_boot_id()), SQL_INT(clock->offset_ms), SQL_INT(clock->uptime_ms)),
        id, err);
}

static int end_setting(struct db *db, const struct clock_change *change, int64_t uptime_ms,
                       struct error *err)
{
    int r = sql_run(db, "UPDATE clock_setting SET to_uptime_ms = ?2 WHERE id = ?1",
                    SQL_ARGS(SQL_INT(change->old_id), SQL_INT(uptime_ms)), err);
    if (r >= 0)
        r = pauses_follow_clock(db, change, err);
    return r < 0 ? r : shelves_follow_clock(db, change, err);
}

static int announce(struct db *db, const struct clock_state *clock, int64_t from_ms, int64_t to_ms,
                    int64_t shift_ms, struct error *err)
{
    const struct event event = {.kind = EVENT_CLOCK_CORRECTED,
                                .ts_ms = clock->uptime_ms + clock->offset_ms};

    return event_emit(db_events(db), event, err,
                      "%s s: the clock was %s by %s, so what it dated from %s to %s is moved to "
                      "begin at %s",
                      duration_signed_seconds(shift_ms).text, shift_ms < 0 ? "ahead" : "behind",
                      duration_describe(llabs(shift_ms)).text, time_format(from_ms).text,
                      time_format(to_ms).text, time_format(from_ms + shift_ms).text);
}

/* They are few, so they need not wait for the rest. */
static int move_baselines(struct db *db, int64_t id, int64_t shift_ms, struct error *err)
{
    return sql_run(db,
                   "UPDATE baseline SET taken_ms = taken_ms + ?2"
                   " WHERE id IN (SELECT t.id" CLOCK_DATED_SQL("baseline", "taken_ms") ")",
                   SQL_ARGS(SQL_INT(id), SQL_INT(shift_ms)), err);
}

/* Returns 1 if any setting was in doubt. */
static int end_doubt(struct db *db, const struct clock_state *clock, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    bool any = false;

    int r = sql_select(
        db,
        "UPDATE clock_setting SET shift_ms = iif(abs(?2 - offset_ms)"
        "  > max(?4, (?3 - from_uptime_ms) / ?5), ?2 - offset_ms, 0)"
        " WHERE boot = ?1 AND shift_ms IS NULL"
        " RETURNING from_uptime_ms + offset_ms, to_uptime_ms + offset_ms, shift_ms, id",
        SQL_ARGS(SQL_STR(clock_boot_id()), SQL_INT(clock->offset_ms), SQL_INT(clock->uptime_ms),
                 SQL_INT(LEAST_SHIFT_MS), SQL_INT(DRIFT_PARTS)),
        &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const int64_t shift_ms = sqlite3_column_int64(rows, 2);
        any = true;
        if (shift_ms == 0)
            continue;
        r = move_baselines(db, sqlite3_column_int64(rows, 3), shift_ms, err);
        if (r >= 0)
            r = announce(db, clock, sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1),
                         shift_ms, err);
    }
    return r < 0 ? r : any;
}

int clock_settings_record(struct db *db, const struct clock_state *clock, int64_t *id,
                          struct error *err)
{
    int64_t old_id = 0, old_offset_ms = 0;

    int r = read_newest(db, &old_id, &old_offset_ms, err);
    const int64_t step_ms = clock->offset_ms - old_offset_ms;
    int64_t new_id = old_id;

    if (r == 0 || (r > 0 && clock_is_step(step_ms)))
        r = begin_setting(db, clock, &new_id, err);
    if (r >= 0 && old_id != 0 && new_id != old_id)
        r = end_setting(db, &(struct clock_change){old_id, new_id, step_ms}, clock->uptime_ms, err);
    if (r >= 0)
        r = clock->synchronised ? end_doubt(db, clock, err) : 0;
    if (r < 0)
        return r;
    *id = new_id;
    return r > 0 || new_id != old_id;
}

int clock_settings_claim(struct db *db, int64_t ts_ms, int64_t *id, struct error *err)
{
    int64_t found = 0;

    int r = sql_get_int(
        db,
        "SELECT id FROM clock_setting c WHERE boot = ?1"
        " AND " CLOCK_SHOWED_SQL("?2", "?3") " ORDER BY id DESC",
        /* The two clocks are rounded apart. */
        SQL_ARGS(SQL_STR(clock_boot_id()), SQL_INT(ts_ms), SQL_INT(clock_read().uptime_ms + 100)),
        &found, err);
    if (r > 0)
        r = sql_run(db, "UPDATE clock_setting SET corrected = 0 WHERE id = ?1 AND corrected",
                    SQL_ARGS(SQL_INT(found)), err);
    if (r >= 0)
        *id = found;
    return MIN(r, 0);
}
