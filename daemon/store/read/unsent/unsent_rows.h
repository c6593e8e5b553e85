/* The next rows that a `forward` destination lacks, copied out of the log so that the read is over
 * before they are sent. Alarms, events and outages come every time, ahead of any backlog of
 * readings. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/json.h"
#include "delivery/forward_position.h"
#include "store/read/catalog.h"
#include "store/row.h"

/* Polls of one series, oldest first. */
struct unsent_series {
    int64_t id;
    int64_t first_ms; /* as it was before any move: with its id, this names it at a destination */
    char *device;
    struct series_channel channels[SERIES_SLOTS];
    const struct row *polls;
    size_t count;
};

struct unsent_label {
    int64_t id;
    char *text;
};

struct unsent_rows {
    /* To take once all of this has arrived; empty if there is nothing to send. */
    struct forward_position step;
    bool restored;     /* the log was restored from a backup: the step goes back, and has no rows */
    bool unsure;       /* the destination may have some of these readings already */
    bool more;         /* a limit was reached */
    int64_t oldest_ms; /* of the readings here; INT64_MAX if there are none */

    /* Arrays of rows as they are sent, or NULL. Their members are named as in the log's views, with
     * `id` added, and `shift_ms` if that has been added to the row's first instant. */
    json_t *alarms, *events, *outages;
    json_t *devices; /* all of them, if any has changed */
    /* Rows that the destination has and is to get again: those of `series` and `first_ms` from
     * `from_ms` up to `to_ms`. Each also has `id`, `device`, `reason` and `shift_ms`. */
    json_t *changes;

    struct unsent_series *series;
    size_t series_count;
    struct unsent_label *labels;
    size_t label_count;
    size_t poll_count;
    struct row polls[];
};

/* As a row of the `readings` view: NaN and NULL stand for SQL's NULL. */
struct unsent_reading {
    double value, raw;
    enum quality quality;
    const char *label;
};

/* `db` is from short_read_open(), and is the log that the position is in. */
int unsent_rows_read(struct db *db, const struct forward_position *position, size_t max_polls,
                     struct unsent_rows **unsent, struct error *err);
void unsent_rows_free(struct unsent_rows *unsent);

/* False if that poll has no reading in that slot. */
bool unsent_rows_get(const struct unsent_rows *unsent, const struct unsent_series *series,
                     size_t poll, size_t slot, struct unsent_reading *reading);

DEFINE_CLEANUP(struct unsent_rows *, unsent_rows_free)
#define AUTO_UNSENT_ROWS CLEANUP(unsent_rows_free_cleanup)
