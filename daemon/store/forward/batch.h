/* The next rows that a `forward` destination lacks, copied out of the log so that the read is over
 * before they are sent. Alarms, events and outages come in every batch, ahead of any backlog of
 * readings. series_cursor.h describes positions and steps. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/sample.h"
#include "model/site.h"
#include "store/forward/snapshot.h"

#define BATCH_SLOTS 4
#define BATCH_MAX_SERIES 1024

struct batch_poll {
    int64_t ts_ms;
    int64_t flags;
    double raw[BATCH_SLOTS];
};

/* Polls of one series, oldest first. */
struct batch_run {
    int64_t series_id, first_ms;
    json_t *channels; /* {slot, device, name, unit, ...} each, in the order of their slots */
    struct {
        bool used, labelled;
        struct calibration calibration;
    } slots[BATCH_SLOTS];
    const struct batch_poll *polls;
    size_t count;
};

struct batch {
    json_t *step;  /* to apply once all of this has arrived; empty if there is nothing to send */
    bool restored; /* the log was restored from a backup: the step rewinds, and has no rows */
    bool unsure;   /* the destination may have some of these readings already */
    bool more;     /* a limit was reached */
    int64_t oldest_ms; /* of the readings here; INT64_MAX if there are none */

    /* Arrays of rows, or NULL. Their members are named as in the log's views, with `id` added. */
    json_t *alarms, *events, *outages;
    json_t *devices; /* all of them, if any has changed */

    struct batch_run runs[BATCH_MAX_SERIES];
    size_t run_count;
    json_t *labels;
    size_t poll_count;
    struct batch_poll polls[];
};

/* As a row of the `readings` view: NaN and NULL stand for SQL's NULL. */
struct batch_reading {
    double value, raw;
    enum quality quality;
    const char *label;
};

/* `db` is a snapshot of the log that the position is about. */
int batch_read(struct db *db, const json_t *position, size_t max_polls, struct batch **batch,
               struct error *err);
void batch_free(struct batch *batch);

/* False if that poll has no reading in that slot. */
bool batch_get(const struct batch *batch, const struct batch_run *run, size_t poll, size_t slot,
               struct batch_reading *reading);

DEFINE_CLEANUP(struct batch *, batch_free)
#define AUTO_BATCH CLEANUP(batch_free_cleanup)
