/* Makes checksums of the log's rows, and finds them again. */
#pragma once

#include "delivery/checksums.h"
#include "delivery/forward_position.h"
#include "store/db.h"

enum row_checksums_table {
    CHECKSUMS_OF_EVENTS,
    CHECKSUMS_OF_ALARMS,
    CHECKSUMS_OF_CHANGES,
};

/* The checksums that end at this id. */
int row_checksums_make(struct db *db, enum row_checksums_table table, int64_t id,
                       struct checksums *checksums, struct error *err);

/* The newest of their ids whose row the log still has, or 0. It is checksums_last_id() unless the
 * log was restored. */
int row_checksums_shared(struct db *db, enum row_checksums_table table,
                         const struct checksums *checksums, int64_t *id, struct error *err);

/* Sets sent_ms and the digest to those of a row, or of where one was before retention. */
int row_checksums_move_series(struct db *db, int64_t ts_ms, struct sent_series *sent,
                              struct error *err);
