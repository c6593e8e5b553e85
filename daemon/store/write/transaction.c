#include "store/write/transaction.h"

#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "store/sql.h"
#include "store/tables/channel_settings.h"
#include "store/tables/clock_settings.h"
#include "store/tables/configured_values.h"
#include "store/tables/devices.h"
#include "store/tables/downtimes.h"
#include "store/tables/events.h"
#include "store/tables/sensors.h"
#include "store/write/feed_private.h"
#include "store/write/merge.h"
#include "store/write/rollups.h"
#include "store/write/true_times.h"

#define CATCH_UP_RETRY_US (600 * US_PER_S)

static int read_commit_number(struct db *db, int64_t *number, struct error *err)
{
    return sql_get_int(db,
                       "SELECT max(commit_number) FROM (SELECT commit_number FROM log"
                       " UNION ALL SELECT commit_number FROM progress)",
                       NULL, number, err);
}

/* In a page that the commit writes anyway, if it has one, to spare the card. */
static int write_commit_number(const struct transaction *transaction, struct error *err)
{
    const struct sql_value number = SQL_INT(transaction->commit_number);
    int r = 0;

    if (transaction->touched)
        r = sql_run(transaction->db, "UPDATE progress SET commit_number = ?1 WHERE device_id = ?2",
                    SQL_ARGS(number, SQL_INT(transaction->touched->owner.device_id)), err);
    if (r == 0)
        r = sql_run(transaction->db, "UPDATE log SET commit_number = ?1", SQL_ARGS(number), err);
    return r;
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

int transaction_attach(struct transaction *transaction, struct db *db, bool replaced,
                       struct error *err)
{
    char uuid[sizeof(transaction->uuid)];
    int64_t number = 0;

    int r = read_uuid(db, uuid, sizeof(uuid), err);
    if (r >= 0)
        r = read_commit_number(db, &number, err);
    if (r >= 0)
        r = sql_get_int(db, "SELECT count(*) FROM inbox", NULL, &transaction->inbox_rows, err);
    if (r < 0)
        return r;

    bool same_log = !replaced && strcmp(uuid, transaction->uuid) == 0;
    bool landed = same_log && transaction->in_doubt && number >= transaction->commit_number;

    if (!landed)
        transaction_end(transaction, false);
    transaction->log_number += !same_log;
    text_copy(transaction->uuid, sizeof(transaction->uuid), uuid);
    transaction->db = db;
    transaction->commit_number = number;
    transaction->reload = true;
    return landed;
}

void transaction_destroy(struct transaction *transaction)
{
    if (transaction->site)
        site_unref(transaction->site);
    settling_free(&transaction->settling);
    alarm_sync_free(&transaction->alarms);
}

int transaction_refresh(struct transaction *transaction, const struct site *site, struct error *err)
{
    AUTO_SITE const struct site *previous = transaction->site;

    transaction->site = site_ref(site);
    transaction->generation++;
    transaction->settling.stale = true;
    transaction->alarms.change = BASIS_CHANGED;
    return channel_settings_record(transaction->db, site, err);
}

static int record_clock(struct transaction *transaction, struct error *err)
{
    /* A command that runs without the daemon has no queue to tell it. */
    if (transaction->clock.uptime_ms == 0)
        transaction->clock = clock_read();

    const int r =
        clock_settings_record(transaction->db, &transaction->clock, &transaction->clock_id, err);
    if (r <= 0)
        return r;
    transaction->generation++;
    transaction->alarms.change = BASIS_CHANGED;
    return downtimes_review(transaction->db, err);
}

int transaction_begin(struct transaction *transaction, const struct site *site, struct error *err)
{
    transaction->readings = 0;
    transaction->reload |= site != transaction->site;

    int r = db_begin(transaction->db, err);
    if (r >= 0 && transaction->reload)
        r = record_clock(transaction, err);
    if (r >= 0 && transaction->reload)
        r = devices_record(transaction->db, site, err);
    if (r >= 0 && transaction->reload)
        r = configured_values_record(transaction->db, site, err);
    if (r >= 0 && transaction->reload)
        r = transaction_refresh(transaction, site, err);
    return r;
}

static int flush_feed(struct feed *feed, struct db *db, struct error *err)
{
    int r = outages_flush(&feed->working.outages, db, err);

    for (size_t i = 0; r >= 0 && i < feed->series_count; i++)
        r = series_flush(&feed->series[i], db, err);
    return r;
}

/* Brings the log up to date with what the feeds hold in memory, for SQL that is about to look. */
static int flush_feeds(struct transaction *transaction, struct error *err)
{
    int r = 0;

    for (struct feed *feed = transaction->touched; r >= 0 && feed; feed = feed->next_touched)
        r = flush_feed(feed, transaction->db, err);
    return r;
}

static int record_instrument(struct transaction *transaction, const struct device *device,
                             struct error *err)
{
    const int r = sensors_record(transaction->db, device, transaction->site, err);

    if (r > 0) {
        transaction->settling.stale = true;
        transaction->alarms.change = BASIS_CHANGED;
    }
    return r < 0 ? r : devices_record_place(transaction->db, device, err);
}

static int look_up_feed(struct transaction *transaction, struct feed *feed, struct error *err)
{
    struct feed_memory *memory = &feed->working;
    struct db *db = transaction->db;
    bool beginning = !memory->begun;
    int r = 0;

    /* The device's previous feed may have ended in this very transaction. */
    if (beginning)
        r = flush_feeds(transaction, err);
    if (r >= 0 && beginning)
        r = record_instrument(transaction, feed->device, err);
    if (r >= 0)
        r = devices_identify(db, &feed->owner, err);
    feed->owner.clock_id = transaction->clock_id;
    for (size_t i = 0; r >= 0 && i < feed->series_count; i++)
        r = series_resume(&feed->series[i], db, &feed->owner, err);
    if (r < 0)
        return r;

    const int64_t interval_ms = beginning ? feed->device->interval_ms : memory->outages.interval_ms;
    const bool other_file = memory->log_number != transaction->log_number;
    if (beginning || other_file)
        memory->outages = (struct device_outages){.device_id = feed->owner.device_id,
                                                  .interval_ms = interval_ms,
                                                  .first_due_ms = memory->outages.due_ms,
                                                  .due_ms = memory->outages.due_ms,
                                                  .first_clock_id = transaction->clock_id,
                                                  .clock_id = transaction->clock_id};
    memory->begun = true;
    memory->log_number = transaction->log_number;
    feed->generation = transaction->generation;
    if (!beginning)
        return other_file ? outages_rejoin(&memory->outages, db, err) : 0;
    return outages_begin(&memory->outages, db, &feed->start, err);
}

static void note_new_segments(struct transaction *transaction)
{
    transaction->settling.stale = true;
    transaction->alarms.change = MAX(transaction->alarms.change, BASIS_FOLLOWED_READINGS);
}

static int write_sample(struct transaction *transaction, const struct record *record,
                        struct error *err)
{
    const struct reading *readings = record_tail(record);
    struct feed *feed = record->feed;

    for (size_t i = 0; i < feed->series_count; i++) {
        struct series_writer *series = &feed->series[i];
        const int64_t series_id = series->id;
        uint64_t bit = UINT64_C(1) << i;

        int r = feed->working.stepped_parts & bit ? series_break(series, transaction->db, err) : 0;
        if (r >= 0)
            r = series_append(series, transaction->db, &feed->owner, record->ts_ms,
                              feed->working.outages.interval_ms, readings, err);
        if (r < 0)
            return r;
        if (r > 0 || i == 0) {
            feed->working.stepped_parts &= ~bit;
            transaction->inbox_rows++;
        }
        transaction->readings += r;
        if (series->id != series_id)
            note_new_segments(transaction);
    }

    outages_answered(&feed->working.outages, record->due_ms);
    settling_sampled(&transaction->settling, feed->device, readings);
    return 0;
}

static int write_reschedule(struct transaction *transaction, const struct record *record,
                            struct error *err)
{
    const struct reschedule *change = record_tail(record);
    struct feed *feed = record->feed;

    if (change->stepped)
        feed->working.stepped_parts = UINT64_MAX;
    int r = outages_reschedule(&feed->working.outages, transaction->db, change,
                               transaction->clock_id, err);
    for (size_t i = 0; r >= 0 && i < feed->series_count; i++)
        r = series_set_pace(&feed->series[i], transaction->db, change->from_ms, change->interval_ms,
                            err);
    return r;
}

static int write_event(struct transaction *transaction, const struct record *record,
                       struct error *err)
{
    const char *device = record_tail(record);
    const struct event event = {
        .kind = record->event_kind,
        .ts_ms = record->ts_ms,
        .device = *device ? device : NULL,
        .new_zero = record->new_zero,
    };

    const int r = event.new_zero ? flush_feeds(transaction, err) : 0;
    transaction->generation += event.new_zero;
    if (r < 0)
        return r;
    return event_emit(db_events_unjournalled(transaction->db), event, err, "%s",
                      device + strlen(device) + 1);
}

static int write_clock(struct transaction *transaction, const struct record *record,
                       struct error *err)
{
    const int r = flush_feeds(transaction, err);

    memcpy(&transaction->clock, record_tail(record), sizeof(transaction->clock));
    return r < 0 ? r : record_clock(transaction, err);
}

int transaction_write(struct transaction *transaction, const struct record *record,
                      struct error *err)
{
    struct feed *feed = record->feed;

    if (record->kind == RECORD_EVENT)
        return write_event(transaction, record, err);
    if (record->kind == RECORD_CLOCK)
        return write_clock(transaction, record, err);

    int r = feed->generation == transaction->generation ? 0 : look_up_feed(transaction, feed, err);
    if (!feed->touched) {
        /* At the end, so that a device's newer feed is flushed after its older one. */
        feed->touched = true;
        feed->next_touched = NULL;
        *(transaction->touched ? &transaction->last_touched->next_touched : &transaction->touched) =
            feed;
        transaction->last_touched = feed;
    }
    if (r < 0)
        return r;

    struct device_outages *outages = &feed->working.outages;
    const char *detail = record_tail(record);
    switch (record->kind) {
    case RECORD_SAMPLE:
        return write_sample(transaction, record, err);
    case RECORD_MISS:
        return outages_missed(outages, transaction->db, record->due_ms, record->count,
                              record->cause, *detail ? detail : NULL, err);
    case RECORD_RESCHEDULE:
        return write_reschedule(transaction, record, err);
    default:
        return 0;
    }
}

int transaction_commit(struct transaction *transaction, bool retire, struct error *err)
{
    struct db *db = transaction->db;

    int r = flush_feeds(transaction, err);
    if (r >= 0 && (retire || transaction->reload))
        r = outages_retire(db, err);
    if (r >= 0)
        r = settling_review(&transaction->settling, db, err);
    if (r > 0)
        note_new_segments(transaction);
    if (r >= 0)
        r = alarm_sync_store(&transaction->alarms, db, err);
    if (r >= 0 && transaction->inbox_rows >= MERGE_AT_ROWS) {
        r = merge_inbox(db, err);
        transaction->inbox_rows = 0;
    }
    transaction->commit_number++;
    if (r >= 0)
        r = write_commit_number(transaction, err);
    transaction->in_doubt = r >= 0;
    if (r >= 0)
        r = db_commit(db, err);
    if (r < 0)
        return r;

    transaction->reload = false;
    alarm_sync_committed(&transaction->alarms);
    return 0;
}

/* Times come first, since they add changes. Returns 1 if anything was done. */
static int catch_up(struct transaction *transaction, struct db *db, struct error *err)
{
    const int due = true_times_are_due(db, err);
    const int behind = due < 0 ? due : rollups_are_behind(db, err);
    if (behind < 0 || due + behind == 0)
        return behind;

    int r = db_begin(db, err);
    const int moved = r < 0 ? r : true_times_step(db, err);
    r = moved == 0 ? rollups_follow(db, err) : moved;
    if (r >= 0)
        r = db_commit(db, err);
    if (r < 0)
        return r;
    if (due && true_times_are_due(db, err) <= 0)
        transaction->alarms.change = BASIS_CHANGED;
    return moved || behind;
}

bool transaction_catch_up(struct transaction *transaction, struct db *db)
{
    struct error err;

    if (!db || clock_now_us() < transaction->catch_up_us)
        return false;
    const int r = catch_up(transaction, db, &err);
    if (r < 0) {
        db_rollback(db);
        transaction->catch_up_us = clock_now_us() + CATCH_UP_RETRY_US;
        log_error("cannot correct times or hourly values, and will try again: %s", err.text);
    }
    return r > 0;
}

void transaction_end(struct transaction *transaction, bool committed)
{
    for (struct feed *feed = transaction->touched; feed; feed = feed->next_touched) {
        if (committed)
            feed->committed = feed->working;
        else
            feed->working = feed->committed;
        feed->touched = false;
    }
    if (committed)
        transaction->committed_clock = transaction->clock;
    else
        transaction->clock = transaction->committed_clock;
    transaction->touched = NULL;
    transaction->in_doubt = false;
}
