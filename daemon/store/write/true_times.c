#include "store/write/true_times.h"

#include <sys/param.h>

#include "store/sql.h"
#include "store/tables/clock_settings.h"
#include "store/write/merge.h"
#include "store/write/series_move.h"

#define ROWS_PER_STEP 4000

#define UNCORRECTED "shift_ms <> 0 AND NOT corrected"

/* clang-format off */
/* Each statement is given a setting, its shift, and the most rows to change. None changes a row
 * twice. */
#define NEXT_REVISION(table) "revision = (SELECT max(revision) + 1 FROM " table ")"
#define SOME(table, condition) \
    " WHERE id IN (SELECT id FROM " table " WHERE " condition " LIMIT ?3)"

static const char *const corrections[] = {
    /* A device's open outage is its bus's until that has noticed the step. */
    "UPDATE outage SET start_ms = start_ms + ?2, end_ms = end_ms + ?2, shift_ms = ?2,"
    " clock_id = NULL, " NEXT_REVISION("outage")
    SOME("outage o", "clock_id = ?1 AND NOT EXISTS"
         " (SELECT 1 FROM progress p WHERE p.device_id = o.device_id AND p.clock_id = ?1)"),

    "UPDATE alarm SET raised_ms = raised_ms + ?2, shift_ms = ?2, raised_clock_id = NULL,"
    " cleared_ms = max(raised_ms + ?2, ifnull(ended_ms, cleared_ms)), " NEXT_REVISION("alarm")
    SOME("alarm", "raised_clock_id = ?1"),

    "UPDATE alarm SET ended_ms = ended_ms + ?2, ended_clock_id = NULL,"
    " cleared_ms = max(raised_ms, ended_ms + ?2), " NEXT_REVISION("alarm")
    SOME("alarm", "ended_clock_id = ?1"),

    "UPDATE alarm SET acknowledged_ms = acknowledged_ms + ?2, acknowledged_clock_id = NULL, "
    NEXT_REVISION("alarm") SOME("alarm", "acknowledged_clock_id = ?1"),

    "UPDATE progress SET first_due_ms = first_due_ms + ?2, first_clock_id = NULL"
    " WHERE device_id IN (SELECT device_id FROM progress WHERE first_clock_id = ?1 LIMIT ?3)",
};

static const char note_events[] =
    "INSERT INTO moved_event (event_id, shift_ms) SELECT t.id, ?2" CLOCK_DATED_SQL("event", "ts_ms")
    " AND NOT EXISTS (SELECT 1 FROM moved_event WHERE event_id = t.id) ORDER BY t.id LIMIT ?3";
/* clang-format on */

struct correction {
    int64_t clock_id, shift_ms;
    int64_t budget; /* rows that this step may still change */
};

static int run(struct db *db, const char *sql, struct correction *correction, struct error *err)
{
    if (correction->budget <= 0)
        return 0;

    const int r = sql_run(db, sql,
                          SQL_ARGS(SQL_INT(correction->clock_id), SQL_INT(correction->shift_ms),
                                   SQL_INT(correction->budget)),
                          err);
    correction->budget -= MAX(r, 0);
    return r;
}

static int move_events(struct db *db, struct correction *correction, struct error *err)
{
    const int noted = run(db, note_events, correction, err);

    return noted <= 0 ? noted
                      : sql_run(db,
                                "UPDATE event SET ts_ms = ts_ms + ?1 WHERE id IN"
                                " (SELECT event_id FROM moved_event ORDER BY id DESC LIMIT ?2)",
                                SQL_ARGS(SQL_INT(correction->shift_ms), SQL_INT(noted)), err);
}

static int move_series(struct db *db, struct correction *correction, struct error *err)
{
    const struct sql_value *setting = SQL_ARGS(SQL_INT(correction->clock_id));
    int64_t id = 0;

    int r = sql_get_int(db,
                        "SELECT 1 FROM inbox CROSS JOIN series ON id = series_id"
                        " WHERE clock_id = ?1 LIMIT 1",
                        setting, &id, err);
    if (r > 0) {
        correction->budget = 0;
        return merge_inbox(db, err);
    }
    while (r >= 0 && correction->budget > 0 &&
           (r = sql_get_int(db, "SELECT min(id) FROM series WHERE clock_id = ?1 AND shift_ms = 0",
                            setting, &id, err)) > 0)
        r = series_move(db, id, correction->shift_ms, &correction->budget, err);
    return r;
}

static int correct(struct db *db, struct correction *correction, struct error *err)
{
    int r = 0;

    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(corrections); i++)
        r = run(db, corrections[i], correction, err);
    if (r >= 0)
        r = move_events(db, correction, err);
    if (r >= 0 && correction->budget > 0)
        r = move_series(db, correction, err);
    if (r >= 0 && correction->budget > 0)
        r = sql_run(db,
                    "UPDATE clock_setting SET corrected = 1 WHERE id = ?1"
                    " AND NOT EXISTS (SELECT 1 FROM progress WHERE clock_id = ?1)",
                    SQL_ARGS(SQL_INT(correction->clock_id)), err);
    return r;
}

/* Goes on to the next setting that is due, and returns 1 if there is one. */
static int next_setting(struct db *db, struct correction *correction, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db,
                       "SELECT id, shift_ms FROM clock_setting WHERE " UNCORRECTED
                       " AND id > ?1 ORDER BY id LIMIT 1",
                       SQL_ARGS(SQL_INT(correction->clock_id)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0) {
        correction->clock_id = sqlite3_column_int64(rows, 0);
        correction->shift_ms = sqlite3_column_int64(rows, 1);
    }
    return r;
}

int true_times_are_due(struct db *db, struct error *err)
{
    return next_setting(db, &(struct correction){0}, err);
}

int true_times_step(struct db *db, struct error *err)
{
    struct correction correction = {.budget = ROWS_PER_STEP};
    int r = 0;

    while (r >= 0 && correction.budget > 0 && (r = next_setting(db, &correction, err)) > 0)
        r = correct(db, &correction, err);
    return r < 0 ? r : correction.budget < ROWS_PER_STEP;
}
