/* A place in a table that only grows, kept so that it can be found again in a log restored from a
 * backup, which gives old ids to new rows. A trail is a JSON array of [id, digest], newest first:
 * the last few rows, then rows ever further apart. NULL is the trail before the first row. */
#pragma once

#include "store/forward/snapshot.h"

enum trail_table {
    TRAIL_EVENTS,
    TRAIL_ALARMS,
};

/* The trail that ends at this id. */
int trail_make(struct db *db, enum trail_table table, int64_t id, json_t **trail,
               struct error *err);

/* The id at which it ends. */
int64_t trail_end(const json_t *trail);

/* The newest of its ids whose row the log still has, or 0. It is trail_end() unless the log was
 * restored. */
int trail_shared(struct db *db, enum trail_table table, const json_t *trail, int64_t *id,
                 struct error *err);
