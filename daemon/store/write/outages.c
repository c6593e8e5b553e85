#include "store/write/outages.h"

#include "base/clock.h"
#include "store/sql.h"
#include "store/tables/downtimes.h"
#include "store/tables/outage_sql.h"

/* A bus that cannot keep up misses polls between all its readings, and a row for each gap would
 * outweigh them. Overruns this close together share a row, for up to an hour. */
#define OVERRUN_JOINS_ACROSS_POLLS 3
#define OVERRUN_JOINS_FOR_MS MS_PER_HOUR

static int insert_outage(struct db *db, struct device_outages *outages, const char *detail,
                         struct error *err)
{
    struct outage *outage = &outages->last;

    return sql_insert(
        db,
        OUTAGE_INSERT("device_id, start_ms, end_ms, cause, missed, detail, interval_ms, clock_id",
                      "?1, ?2, ?3, ?4, ?5, ?6, nullif(?7, 0), ?8"),
        SQL_ARGS(SQL_INT(outages->device_id), SQL_INT(outage->start_ms),
                 outage->open ? SQL_NONE : SQL_INT(outage->end_ms),
                 SQL_STR(cause_name(outage->cause)), SQL_INT(outage->missed), SQL_STR(detail),
                 SQL_INT(outage->interval_ms), SQL_INT(outages->clock_id)),
        &outage->id, err);
}

static int flush_outage(struct outage *outage, struct db *db, struct error *err)
{
    if (!outage->unflushed)
        return 0;
    outage->unflushed = false;
    return sql_run(db,
                   "UPDATE outage SET end_ms = ?2, missed = ?3, interval_ms = nullif(?4, 0),"
                   " revision = " OUTAGE_NEXT_REVISION " WHERE id = ?1",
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
                   "UPDATE outage SET revision = " OUTAGE_NEXT_REVISION ","
                   " end_ms = ifnull((SELECT due_ms FROM progress WHERE device_id = ?1), start_ms)"
                   " WHERE device_id = ?1 AND end_ms IS NULL",
                   SQL_ARGS(SQL_INT(device_id)), err);
}

int outages_begin(struct device_outages *outages, struct db *db, const struct run_start *start,
                  struct error *err)
{
    outages->due_ms = outages->first_due_ms = start->first_due_ms;
    const int r = close_stored_outage(db, outages->device_id, err);
    return r < 0 ? r
                 : downtimes_add(db, outages->device_id, start->began_ms, outages->clock_id, err);
}

int outages_rejoin(const struct device_outages *outages, struct db *db, struct error *err)
{
    const int r = sql_run(
        db,
        "INSERT INTO outage (id, revision, device_id, start_ms, end_ms, cause, missed, detail)"
        " SELECT " SQL_NEXT_ID(
            "outage") ", " OUTAGE_NEXT_REVISION ", ?1, due_ms, ?2, 'storage',"
                      "     (?2 - due_ms - 1) / interval_ms + 1, 'the commits that had these polls "
                      "are lost'"
                      " FROM progress WHERE device_id = ?1 AND due_ms < ?2 AND clock_id IS ?3",
        SQL_ARGS(SQL_INT(outages->device_id), SQL_INT(outages->due_ms), SQL_INT(outages->clock_id)),
        err);
    return MIN(r, 0);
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
    return insert_outage(db, outages, detail, err);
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
                       const struct reschedule *change, int64_t clock_id, struct error *err)
{
    end_at_next_poll(&outages->last, change);
    close_outage(&outages->last);
    int r = flush_outage(&outages->last, db, err);
    outages->last.id = 0;
    outages->due_ms = change->next_due_ms;
    outages->interval_ms = change->interval_ms;
    if (change->stepped)
        outages->clock_id = clock_id;
    return MIN(r, 0);
}

int outages_flush(struct device_outages *outages, struct db *db, struct error *err)
{
    int r = flush_outage(&outages->last, db, err);
    if (r >= 0)
        r = sql_run(db,
                    "INSERT INTO progress (device_id, due_ms, interval_ms, first_due_ms,"
                    " clock_id, first_clock_id) VALUES (?1, ?2, ?3, ?4, ?5, ?6)"
                    " ON CONFLICT DO UPDATE SET due_ms = ?2, interval_ms = ?3, clock_id = ?5",
                    SQL_ARGS(SQL_INT(outages->device_id), SQL_INT(outages->due_ms),
                             SQL_INT(outages->interval_ms), SQL_INT(outages->first_due_ms),
                             SQL_INT(outages->clock_id), SQL_INT(outages->first_clock_id)),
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
