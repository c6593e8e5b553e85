#include "store/write/transaction.h"

#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "store/sql.h"
#include "store/tables/devices.h"
#include "store/write/feed_private.h"
#include "store/write/merge.h"

/* A number that changes with every transaction that accounts for a poll or records an event. */
static int read_mark(struct db *db, int64_t *mark, struct error *err)
{
    return sql_get_int(db,
                       "SELECT 1 + (SELECT ifnull(sum(due_ms), 0) FROM progress)"
                       "         + (SELECT ifnull(max(id), 0) FROM event)",
                       NULL, mark, err);
}

static int read_uuid(struct db *db, char *uuid, size_t size, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, "SELECT uuid FROM log", NULL, &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r == 0)
        return error_set(err, -EUCLEAN, "the log has lost its identity");
    if (r > 0)
        text_copy(uuid, size, sql_text(rows, 0));
    return r;
}

int scribe_attach(struct scribe *scribe, struct db *db, bool replaced, struct error *err)
{
    char uuid[sizeof(scribe->uuid)];
    int64_t mark = 0;

    int r = read_uuid(db, uuid, sizeof(uuid), err);
    if (r >= 0)
        r = read_mark(db, &mark, err);
    if (r >= 0)
        r = sql_get_int(db, "SELECT count(*) FROM inbox", NULL, &scribe->inbox_rows, err);
    if (r < 0)
        return r;

    bool same_log = !replaced && strcmp(uuid, scribe->uuid) == 0;
    bool landed = same_log && mark == scribe->doubtful_mark;

    if (!landed)
        scribe_end(scribe, false);
    scribe->log_number += !same_log;
    text_copy(scribe->uuid, sizeof(scribe->uuid), uuid);
    scribe->db = db;
    scribe->reload = true;
    return landed;
}

void scribe_destroy(struct scribe *scribe)
{
    if (scribe->site)
        site_unref(scribe->site);
}

int scribe_refresh(struct scribe *scribe, const struct site *site, struct error *err)
{
    const struct writer_observer *observer = &scribe->observer;
    AUTO_SITE const struct site *previous = scribe->site;

    scribe->site = site_ref(site);
    scribe->generation++;
    return observer->load ? observer->load(observer->context, scribe->db, site, err) : 0;
}

int scribe_begin(struct scribe *scribe, const struct site *site, struct error *err)
{
    scribe->readings = 0;
    scribe->reload |= site != scribe->site;

    int r = db_begin(scribe->db, err);
    if (r >= 0 && scribe->reload)
        r = topology_record(scribe->db, site, err);
    if (r >= 0 && scribe->reload)
        r = scribe_refresh(scribe, site, err);
    return r;
}

static int flush_feed(struct feed *feed, struct db *db, struct error *err)
{
    int r = ledger_flush(&feed->working.ledger, db, err);

    for (size_t i = 0; r >= 0 && i < feed->series_count; i++)
        r = series_flush(&feed->series[i], db, err);
    return r;
}

/* Brings the log up to date with what the feeds hold in memory, for SQL that is about to look. */
static int flush_feeds(struct scribe *scribe, struct error *err)
{
    int r = 0;

    for (struct feed *feed = scribe->touched; r >= 0 && feed; feed = feed->next_touched)
        r = flush_feed(feed, scribe->db, err);
    return r;
}

static int look_up_feed(struct scribe *scribe, struct feed *feed, struct error *err)
{
    struct feed_memory *memory = &feed->working;
    struct db *db = scribe->db;
    bool beginning = !memory->begun;
    int r = 0;

    /* The device's previous feed may have ended in this very transaction. */
    if (beginning)
        r = flush_feeds(scribe, err);
    if (r >= 0 && beginning)
        r = topology_record_sensor(db, feed->device, err);
    if (r >= 0)
        r = topology_identify(db, &feed->owner, err);
    for (size_t i = 0; r >= 0 && i < feed->series_count; i++)
        r = series_resume(&feed->series[i], db, &feed->owner, err);
    if (r < 0)
        return r;

    if (beginning || memory->log_number != scribe->log_number)
        memory->ledger = (struct ledger){.device_id = feed->owner.device_id,
                                         .interval_ms = feed->device->interval_ms,
                                         .first_due_ms = memory->ledger.due_ms,
                                         .due_ms = memory->ledger.due_ms};
    memory->begun = true;
    memory->log_number = scribe->log_number;
    feed->generation = scribe->generation;
    if (!beginning)
        return 0;
    return ledger_begin(&memory->ledger, db, &feed->start, err);
}

static int write_sample(struct scribe *scribe, const struct record *record, struct error *err)
{
    const struct writer_observer *observer = &scribe->observer;
    const struct reading *readings = record_tail(record);
    struct feed *feed = record->feed;

    for (size_t i = 0; i < feed->series_count; i++) {
        struct series *series = &feed->series[i];
        uint64_t bit = UINT64_C(1) << i;

        int r = feed->working.stepped_parts & bit ? series_break(series, scribe->db, err) : 0;
        if (r >= 0)
            r = series_append(series, scribe->db, &feed->owner, observer, record->ts_ms, readings,
                              err);
        if (r < 0)
            return r;
        if (r > 0 || i == 0) {
            feed->working.stepped_parts &= ~bit;
            scribe->inbox_rows++;
        }
        scribe->readings += r;
    }

    ledger_answered(&feed->working.ledger, record->due_ms);
    if (!observer->sampled)
        return 0;
    return observer->sampled(observer->context, scribe->db, feed->device, record->ts_ms, readings,
                             err);
}

static int write_event(struct scribe *scribe, const struct record *record, struct error *err)
{
    const char *device = record_tail(record);
    const char *kind = device + strlen(device) + 1;
    const struct event event = {
        .ts_ms = record->ts_ms,
        .device = *device ? device : NULL,
        .kind = kind,
        .detail = kind + strlen(kind) + 1,
        .new_zero = record->new_zero,
    };

    int r = event.new_zero ? flush_feeds(scribe, err) : 0;
    scribe->generation += event.new_zero;
    return r < 0 ? r : event_insert(scribe->db, &event, err);
}

int scribe_write(struct scribe *scribe, const struct record *record, struct error *err)
{
    struct feed *feed = record->feed;

    if (record->kind == RECORD_EVENT)
        return write_event(scribe, record, err);

    int r = feed->generation == scribe->generation ? 0 : look_up_feed(scribe, feed, err);
    if (!feed->touched) {
        /* At the end, so that a device's newer feed is flushed after its older one. */
        feed->touched = true;
        feed->next_touched = NULL;
        *(scribe->touched ? &scribe->last_touched->next_touched : &scribe->touched) = feed;
        scribe->last_touched = feed;
    }
    if (r < 0)
        return r;

    struct ledger *ledger = &feed->working.ledger;
    const char *detail = record_tail(record);
    switch (record->kind) {
    case RECORD_SAMPLE:
        return write_sample(scribe, record, err);
    case RECORD_MISS:
        return ledger_missed(ledger, scribe->db, record->due_ms, record->count, record->cause,
                             *detail ? detail : NULL, err);
    case RECORD_STEP:
        feed->working.stepped_parts = UINT64_MAX;
        return ledger_clock_stepped(ledger, scribe->db, record->step_ms, record->due_ms,
                                    clock_is_synchronised(), err);
    default:
        return 0;
    }
}

int scribe_commit(struct scribe *scribe, bool retire, struct error *err)
{
    const struct writer_observer *observer = &scribe->observer;
    struct db *db = scribe->db;

    int r = flush_feeds(scribe, err);
    if (r >= 0 && (retire || scribe->reload))
        r = ledger_retire(db, err);
    if (r >= 0 && observer->committing)
        r = observer->committing(observer->context, db, err);
    if (r >= 0 && scribe->inbox_rows >= MERGE_AT_ROWS) {
        r = merge_inbox(db, err);
        scribe->inbox_rows = 0;
    }
    if (r >= 0)
        r = read_mark(db, &scribe->doubtful_mark, err);
    if (r >= 0)
        r = db_commit(db, err);
    if (r < 0)
        return r;

    scribe->reload = false;
    if (observer->committed)
        observer->committed(observer->context);
    return 0;
}

void scribe_end(struct scribe *scribe, bool committed)
{
    for (struct feed *feed = scribe->touched; feed; feed = feed->next_touched) {
        if (committed)
            feed->committed = feed->working;
        else
            feed->working = feed->committed;
        feed->touched = false;
    }
    scribe->touched = NULL;
    scribe->doubtful_mark = 0;
}
