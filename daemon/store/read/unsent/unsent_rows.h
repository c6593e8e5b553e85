/* The next rows that a `forward` destination lacks, copied out of the log so that the read is over
 * before they are sent. Alarms, events and outages come in every batch, ahead of any backlog of
 * readings. forward_position.h describes positions and steps. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/sample.h"
#include "model/site.h"
#include "store/read/unsent/short_read.h"
#include "store/row.h"

#define UNSENT_MAX_SERIES 1024

/* Polls of one series, oldest first. */
struct unsent_series {
    int64_t series_id, first_ms;
    json_t *channels; /* {slot, device, name, unit, ...} each, in the order of their slots */
    struct {
        bool used, labelled;
        struct calibration calibration;
    } slots[SERIES_SLOTS];
    const struct row *polls;
    size_t count;
};

struct unsent_rows {
    json_t *step;  /* to apply once all of this has arrived; empty if there is nothing to send */
    bool restored; /* the log was restored from a backup: the step rewinds, and has no rows */
    bool unsure;   /* the destination may have some of these readings already */
    bool more;     /* a limit was reached */
    int64_t oldest_ms; /* of the readings here; INT64_MAX if there are none */

    /* Arrays of rows, or NULL. Their members are named as in the log's views, with `id` added. */
    json_t *alarms, *events, *outages;
    json_t *devices; /* all of them, if any has changed */

    struct unsent_series runs[UNSENT_MAX_SERIES];
    size_t run_count;
    json_t *labels;
    size_t poll_count;
    struct row polls[];
};

/* As a row of the `readings` view: NaN and NULL stand for SQL's NULL. */
struct unsent_reading {
    double value, raw;
    enum quality quality;
    const char *label;
};

/* `db` is a snapshot of the log that the position is about. */
int unsent_rows_read(struct db *db, const json_t *position, size_t max_polls,
                     struct unsent_rows **batch, struct error *err);
void unsent_rows_free(struct unsent_rows *batch);

/* False if that poll has no reading in that slot. */
bool unsent_rows_get(const struct unsent_rows *batch, const struct unsent_series *run, size_t poll,
                     size_t slot, struct unsent_reading *reading);

DEFINE_CLEANUP(struct unsent_rows *, unsent_rows_free)
#define AUTO_UNSENT_ROWS CLEANUP(unsent_rows_free_cleanup)
