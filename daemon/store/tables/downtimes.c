#include "store/tables/downtimes.h"

#include <sys/param.h>

#include "base/clock.h"
#include "store/sql.h"
#include "store/tables/clock_settings.h"
#include "store/tables/outage_sql.h"

#define BEHIND "the clock was behind the log at the start, so the length is unknown"
#define NEVER_SET "the clock was never set in the run before, so the length is unknown"
#define UNCERTAIN "the clock was never synchronised in the run before, so the length is uncertain"
#define CORRECTED "corrected when the clock was set"

/* A clock that shows a date before 2000 was never set. */
#define EARLIEST_MS INT64_C(946684800000)

/* With each end as the clock gave it. */
struct downtime {
    int64_t id, device_id, outage_id, interval_ms;
    int64_t start_ms, until_ms;
    int64_t start_shift_ms, until_shift_ms; /* to the true times, where those are known */
    bool start_known, until_known;
    int64_t stepped_ms; /* since until_ms was read */
};

/* Whether the run began before the last poll that the log accounts for. */
static bool is_behind(const struct downtime *downtime, int64_t start_ms, int64_t until_ms)
{
    return until_ms <= start_ms - downtime->interval_ms;
}

static int write_outage(struct db *db, const struct downtime *downtime, int64_t start_ms,
                        int64_t missed, const char *detail, struct error *err)
{
    const struct sql_value *outage = SQL_ARGS(
        SQL_INT(downtime->outage_id ? downtime->outage_id : downtime->device_id), SQL_INT(start_ms),
        SQL_INT(missed), SQL_INT(downtime->interval_ms), SQL_STR(detail));
    int64_t id;

    if (downtime->outage_id != 0)
        return sql_run(
            db,
            "UPDATE outage SET shift_ms = shift_ms + ?2 - start_ms, start_ms = ?2,"
            " end_ms = ?2 + ?3 * ?4, missed = ?3, detail = ?5, revision = " OUTAGE_NEXT_REVISION
            " WHERE id = ?1 AND (start_ms, missed, detail) IS NOT (?2, ?3, ?5)",
            outage, err);

    const int r =
        sql_insert(db,
                   OUTAGE_INSERT("device_id, start_ms, end_ms, cause, missed, detail, interval_ms",
                                 "?1, ?2, ?2 + ?3 * ?4, 'stopped', ?3, ?5, ?4"),
                   outage, &id, err);
    return r < 0 ? r
                 : sql_run(db, "UPDATE downtime SET outage_id = ?2 WHERE id = ?1",
                           SQL_ARGS(SQL_INT(downtime->id), SQL_INT(id)), err);
}

static int count(struct db *db, const struct downtime *downtime, struct error *err)
{
    const int64_t start_ms = downtime->start_ms + downtime->start_shift_ms;
    int64_t until_ms = downtime->until_ms + downtime->until_shift_ms;

    /* A time that is set by hand is better than one that cannot be right. */
    if (!downtime->until_known && is_behind(downtime, start_ms, until_ms))
        until_ms += downtime->stepped_ms;

    const bool behind = is_behind(downtime, start_ms, until_ms);
    const bool never_set =
        !downtime->start_known && start_ms < EARLIEST_MS && until_ms > EARLIEST_MS;
    const int64_t length_ms = never_set ? 0 : MAX(until_ms - start_ms, 0);
    const int64_t missed = (length_ms + downtime->interval_ms - 1) / downtime->interval_ms;
    const char *detail = NULL;

    if (behind || never_set)
        detail = behind ? BEHIND : NEVER_SET;
    else if (missed == 0 && downtime->outage_id == 0)
        return 0;
    else if (downtime->until_known && !downtime->start_known)
        detail = UNCERTAIN;
    else if (start_ms != downtime->start_ms || until_ms != downtime->until_ms)
        detail = CORRECTED;
    return write_outage(db, downtime, start_ms, missed, detail, err);
}

/* Reads the first of this boot's with a higher id, and returns 1 if there is one. */
static int read_next(struct db *db, int64_t after_id, struct downtime *downtime, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db,
                       "SELECT d.id, device_id, outage_id, interval_ms, start_ms, until_ms, "
                       "a.shift_ms, b.shift_ms,"
                       " a.id IS NULL OR a.shift_ms NOTNULL, n.offset_ms - b.offset_ms"
                       " FROM downtime d LEFT JOIN clock_setting a ON a.id = start_clock_id"
                       " CROSS JOIN clock_setting b ON b.id = until_clock_id"
                       " CROSS JOIN clock_setting n ON n.id = " CLOCK_NEWEST_SQL
                       " WHERE d.id > ?1 AND b.boot = n.boot ORDER BY d.id LIMIT 1",
                       SQL_ARGS(SQL_INT(after_id)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0)
        *downtime = (struct downtime){
            .id = sqlite3_column_int64(rows, 0),
            .device_id = sqlite3_column_int64(rows, 1),
            .outage_id = sqlite3_column_int64(rows, 2),
            .interval_ms = MAX(sqlite3_column_int64(rows, 3), 1),
            .start_ms = sqlite3_column_int64(rows, 4),
            .until_ms = sqlite3_column_int64(rows, 5),
            .start_shift_ms = sqlite3_column_int64(rows, 6),
            .until_shift_ms = sqlite3_column_int64(rows, 7),
            .start_known = sqlite3_column_int(rows, 8),
            .until_known = !sql_is_null(rows, 7),
            .stepped_ms = sqlite3_column_int64(rows, 9),
        };
    return r;
}

static int review_after(struct db *db, int64_t after_id, struct error *err)
{
    struct downtime downtime = {.id = after_id};
    int r;

    while ((r = read_next(db, downtime.id, &downtime, err)) > 0) {
        r = count(db, &downtime, err);
        /* Nothing more can be learnt of it, or of those before it. */
        if (r >= 0 && downtime.until_known)
            r = sql_run(db, "DELETE FROM downtime WHERE device_id = ?1 AND id <= ?2",
                        SQL_ARGS(SQL_INT(downtime.device_id), SQL_INT(downtime.id)), err);
        if (r < 0)
            break;
    }
    return r;
}

int downtimes_review(struct db *db, struct error *err)
{
    return review_after(db, 0, err);
}

/* A boot that was never synchronised may have ended at a date before the last that is known to be
 * true. The time before that date is accounted for already. */
static int skip_accounted(struct db *db, int64_t id, struct error *err)
{
    return sql_run(
        db,
        "UPDATE downtime AS d SET start_ms = max(start_ms, ifnull(("
        "  SELECT max(e.start_ms + ifnull(c.shift_ms, 0)) FROM downtime e"
        "  LEFT JOIN clock_setting c ON c.id = e.start_clock_id WHERE e.device_id = d.device_id"
        "  AND (c.id IS NULL OR c.shift_ms NOTNULL)), start_ms))"
        " WHERE id = ?1 AND EXISTS (SELECT 1 FROM clock_setting a, clock_setting b"
        "  WHERE a.id = start_clock_id AND b.id = until_clock_id AND a.shift_ms IS NULL"
        "  AND a.boot <> b.boot AND until_ms >= start_ms)",
        SQL_ARGS(SQL_INT(id)), err);
}

int downtimes_add(struct db *db, int64_t device_id, int64_t until_ms, int64_t clock_id,
                  struct error *err)
{
    int64_t id = 0;

    int r =
        sql_get_int(db,
                    "INSERT INTO downtime (device_id, interval_ms, start_ms, start_clock_id,"
                    " until_ms, until_clock_id) SELECT ?1, interval_ms, due_ms, clock_id, ?2, ?3"
                    " FROM progress WHERE device_id = ?1 RETURNING id",
                    SQL_ARGS(SQL_INT(device_id), SQL_INT(until_ms), SQL_INT(clock_id)), &id, err);
    if (r <= 0)
        return r;
    r = skip_accounted(db, id, err);
    return r < 0 ? r : review_after(db, id - 1, err);
}
