/* Accounts for one device's scheduled polls: how far the log has got, and the outages on the way.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/sample.h"
#include "store/db.h"

struct outage {
    int64_t id; /* 0 if there is none */
    enum cause cause;
    int64_t start_ms, end_ms, missed;
    int64_t interval_ms; /* between its polls; 0 if that varied */
    bool open;
    bool unflushed;
};

struct run_start {
    int64_t began_ms; /* polls due from then on are this run's */
    int64_t first_due_ms;
};

/* A break in a device's even run of slots: the clock was stepped, the pace changed, or both. */
struct reschedule {
    int64_t next_due_ms, interval_ms; /* how it goes on */
    int64_t from_ms;                  /* when that interval came into force */
    int64_t step_ms;
    bool stepped;
    bool uneven; /* the polls that were missed just before it were not all at one pace */
};

/* Set the ids and interval_ms, and zero the rest. A copy taken at a commit undoes a rollback. */
struct device_outages {
    int64_t device_id;
    int64_t interval_ms;
    int64_t first_due_ms, due_ms;
    int64_t first_clock_id, clock_id; /* the settings of the clock that those two are by */
    struct outage last;
};

/* Ends what the previous run left open, and counts the polls since then as `stopped`. */
int outages_begin(struct device_outages *outages, struct db *db, const struct run_start *start,
                  struct error *err);

/* For a run that goes on in another file, such as a rebuilt one: counts the polls that it had
 * committed, and that file lacks, as `storage`. */
int outages_rejoin(const struct device_outages *outages, struct db *db, struct error *err);

void outages_answered(struct device_outages *outages, int64_t due_ms);
int outages_missed(struct device_outages *outages, struct db *db, int64_t due_ms, int64_t count,
                   enum cause cause, const char *detail, struct error *err);
/* `clock_id` is the setting that a step has led to. */
int outages_reschedule(struct device_outages *outages, struct db *db,
                       const struct reschedule *change, int64_t clock_id, struct error *err);

/* Before each commit. */
int outages_flush(struct device_outages *outages, struct db *db, struct error *err);

/* Closes the accounts of devices that have left the configuration. */
int outages_retire(struct db *db, struct error *err);
