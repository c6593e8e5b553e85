#include "store/write/outages.h"

#include "base/clock.h"
#include "store/sql.h"

#define NEXT_REVISION "(SELECT ifnull(max(revision), 0) + 1 FROM outage)"

/* A bus that cannot keep up misses polls between all its readings, and a row for each gap would
 * outweigh them. Overruns this close together share a row, for up to an hour. */
#define OVERRUN_JOINS_ACROSS_POLLS 3
#define OVERRUN_JOINS_FOR_MS MS_PER_HOUR

/* No crystal drifts by as much as one part in this. */
#define DRIFT_PARTS 1000

#define CLOCK_BEHIND "the clock was behind the log at the start, so the length is unknown"

static int insert_outage(struct db *db, int64_t device_id, struct outage *outage,
                         const char *detail, struct error *err)
{
    return sql_insert(
        db,
        "INSERT INTO outage (id, device_id, start_ms, end_ms, cause, missed, detail, interval_ms,"
        " revision) VALUES (" SQL_NEXT_ID("outage") ", ?1, ?2, ?3, ?4, ?5, ?6, nullif(?7, 0), " NEXT_REVISION ")",
        SQL_ARGS(SQL_INT(device_id), SQL_INT(outage->start_ms),
                 outage->open ? SQL_NONE : SQL_INT(outage->end_ms),
                 SQL_STR(cause_name(outage->cause)), SQL_INT(outage->missed), SQL_STR(detail),
                 SQL_INT(outage->interval_ms)),
        &outage->id, err);
}

static int flush_outage(struct outage *outage, struct db *db, struct error *err)
{
    if (!outage->unflushed)
        return 0;
    outage->unflushed = false;
    return sql_run(db,
                   "UPDATE outage SET end_ms = ?2, missed = ?3, interval_ms = nullif(?4, 0),"
                   " revision = " NEXT_REVISION " WHERE id = ?1",
                   SQL_ARGS(SQL_INT(outage->id), outage->open ? SQL_NONE : SQL_INT(outage->end_ms),
                            SQL_INT(outage->missed), SQL_INT(outage->interval_ms)),
                   err);
}

static void close_outage(struct outage *outage)
{
    outage->unflushed |= outage->open;
    outage->open = false;
}

/* An open outage always reaches as far as the device's progress. */
static int close_stored_outage(struct db *db, int64_t device_id, struct error *err)
{
    return sql_run(db,
                   "UPDATE outage SET revision = " NEXT_REVISION ","
                   " end_ms = ifnull((SELECT due_ms FROM progress WHERE device_id = ?1), start_ms)"
                   " WHERE device_id = ?1 AND end_ms IS NULL",
                   SQL_ARGS(SQL_INT(device_id)), err);
}

static struct outage downtime_outage(const struct downtime *downtime)
{
    int64_t length_ms = MAX(downtime->until_ms + downtime->stepped_ms - downtime->start_ms, 0);
    int64_t missed = (length_ms + downtime->interval_ms - 1) / downtime->interval_ms;

    return (struct outage){
        .id = downtime->outage_id,
        .cause = CAUSE_STOPPED,
        .start_ms = downtime->start_ms,
        .end_ms = downtime->start_ms + missed * downtime->interval_ms,
        .missed = missed,
        .interval_ms = downtime->interval_ms,
    };
}

/* Whether the run began before the last poll that the log accounts for. */
static bool is_behind(const struct downtime *downtime, int64_t stepped_ms)
{
    return downtime->until_ms + stepped_ms <= downtime->start_ms - downtime->interval_ms;
}

/* Returns 1, or 0 if the device has never been polled. */
static int read_progress(struct db *db, int64_t device_id, struct downtime *downtime,
                         struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, "SELECT due_ms, interval_ms FROM progress WHERE device_id = ?1",
                       SQL_ARGS(SQL_INT(device_id)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0) {
        downtime->start_ms = sqlite3_column_int64(rows, 0);
        downtime->interval_ms = MAX(sqlite3_column_int64(rows, 1), 1);
    }
    return r;
}

int outages_begin(struct device_outages *outages, struct db *db, const struct run_start *start,
                  struct error *err)
{
    struct downtime downtime = {.until_ms = start->began_ms};

    outages->due_ms = outages->first_due_ms = start->first_due_ms;
    int r = close_stored_outage(db, outages->device_id, err);
    if (r >= 0)
        r = read_progress(db, outages->device_id, &downtime, err);
    if (r <= 0)
        return r;

    struct outage outage = downtime_outage(&downtime);
    bool behind = is_behind(&downtime, 0);
    if (outage.missed == 0 && !behind)
        return 0;

    r = insert_outage(db, outages->device_id, &outage, behind ? CLOCK_BEHIND : NULL, err);
    if (r >= 0 && (behind || !start->clock_trusted)) {
        outages->doubtful = downtime;
        outages->doubtful.outage_id = outage.id;
    }
    return r;
}

void outages_answered(struct device_outages *outages, int64_t due_ms)
{
    close_outage(&outages->last);
    outages->due_ms = due_ms + outages->interval_ms;
}

static bool continues(const struct device_outages *outages, int64_t due_ms, enum cause cause)
{
    const struct outage *last = &outages->last;

    if (last->id == 0 || last->cause != cause)
        return false;
    if (last->open)
        return due_ms == last->end_ms;
    return cause == CAUSE_OVERRUN && due_ms - last->start_ms < OVERRUN_JOINS_FOR_MS &&
           due_ms - last->end_ms <= OVERRUN_JOINS_ACROSS_POLLS * outages->interval_ms;
}

int outages_missed(struct device_outages *outages, struct db *db, int64_t due_ms, int64_t count,
                   enum cause cause, const char *detail, struct error *err)
{
    struct outage *last = &outages->last;

    outages->due_ms = due_ms + count * outages->interval_ms;
    if (continues(outages, due_ms, cause)) {
        last->missed += count;
        last->end_ms = outages->due_ms;
        last->open = last->unflushed = true;
        return 0;
    }

    close_outage(last);
    int r = flush_outage(last, db, err);
    if (r < 0)
        return r;
    *last = (struct outage){.cause = cause,
                            .start_ms = due_ms,
                            .end_ms = outages->due_ms,
                            .missed = count,
                            .interval_ms = outages->interval_ms,
                            .open = true};
    return insert_outage(db, outages->device_id, last, detail, err);
}

/* A board with no clock of its own boots in the past, and learns how long it was off only when the
 * time is set: when a step takes it past the log's end, or leaves it synchronised. A step that
 * drift since the boot could explain says nothing of that. */
static int settle_downtime(struct device_outages *outages, struct db *db, int64_t step_ms,
                           bool clock_trusted, struct error *err)
{
    struct downtime *downtime = &outages->doubtful;
    bool was_behind = is_behind(downtime, 0);

    downtime->stepped_ms += step_ms;
    if (was_behind ? is_behind(downtime, downtime->stepped_ms) : !clock_trusted)
        return 0;

    struct outage outage = downtime_outage(downtime);
    int64_t running_ms = outages->due_ms - downtime->stepped_ms - downtime->until_ms;
    downtime->outage_id = 0;
    if (!was_behind && downtime->stepped_ms <= running_ms / DRIFT_PARTS)
        return 0;
    return sql_run(db,
                   "UPDATE outage SET end_ms = ?2, missed = ?3, revision = " NEXT_REVISION ","
                   " detail = 'corrected when the clock was set' WHERE id = ?1",
                   SQL_ARGS(SQL_INT(outage.id), SQL_INT(outage.end_ms), SQL_INT(outage.missed)),
                   err);
}

/* An outage lasts until the next poll is due, which a new pace moves. Overruns are not drawn out,
 * since their length tells how many readings lie among them. */
static void end_at_next_poll(struct outage *last, const struct reschedule *change)
{
    const int64_t end_ms = MAX(change->next_due_ms - change->step_ms, last->start_ms);

    if (!last->open || (change->stepped && !change->uneven))
        return;
    last->end_ms = last->cause == CAUSE_OVERRUN ? MIN(last->end_ms, end_ms) : end_ms;
    if (change->uneven)
        last->interval_ms = 0;
}

int outages_reschedule(struct device_outages *outages, struct db *db,
                       const struct reschedule *change, bool clock_trusted, struct error *err)
{
    end_at_next_poll(&outages->last, change);
    close_outage(&outages->last);
    int r = flush_outage(&outages->last, db, err);
    outages->last.id = 0;
    outages->due_ms = change->next_due_ms;
    outages->interval_ms = change->interval_ms;
    if (r >= 0 && change->stepped && outages->doubtful.outage_id != 0)
        r = settle_downtime(outages, db, change->step_ms, clock_trusted, err);
    return MIN(r, 0);
}

int outages_flush(struct device_outages *outages, struct db *db, struct error *err)
{
    int r = flush_outage(&outages->last, db, err);
    if (r >= 0)
        r = sql_run(db,
                    "INSERT INTO progress (device_id, due_ms, interval_ms, first_due_ms)"
                    " VALUES (?1, ?2, ?3, ?4)"
                    " ON CONFLICT DO UPDATE SET due_ms = ?2, interval_ms = ?3",
                    SQL_ARGS(SQL_INT(outages->device_id), SQL_INT(outages->due_ms),
                             SQL_INT(outages->interval_ms), SQL_INT(outages->first_due_ms)),
                    err);
    return MIN(r, 0);
}

int outages_retire(struct db *db, struct error *err)
{
    for (;;) {
        int64_t id;

        int r = sql_get_int(
            db, "SELECT id FROM progress JOIN device ON id = device_id WHERE NOT configured", NULL,
            &id, err);
        if (r <= 0)
            return r;
        r = close_stored_outage(db, id, err);
        if (r >= 0)
            r = sql_run(db, "DELETE FROM progress WHERE device_id = ?1", SQL_ARGS(SQL_INT(id)),
                        err);
        if (r < 0)
            return r;
    }
}
