/* A place in a table that only grows, kept so that it can be found again in a log restored from a
 * backup, which gives old ids to new rows. A list of checksums is a JSON array of [id, digest],
 * newest first: the last few rows, then rows ever further apart. NULL is the list of checksums
 * before the first row. */
#pragma once

#include "delivery/forward_position.h"
#include "store/read/unsent/short_read.h"

enum row_checksums_table {
    CHECKSUMS_OF_EVENTS,
    CHECKSUMS_OF_ALARMS,
};

/* The list of checksums that ends at this id. */
int row_checksums_make(struct db *db, enum row_checksums_table table, int64_t id,
                       json_t **checksums, struct error *err);

/* The id at which it ends. */
int64_t row_checksums_end(const json_t *checksums);

/* The newest of its ids whose row the log still has, or 0. It is row_checksums_end() unless the log
 * was restored. */
int row_checksums_shared(struct db *db, enum row_checksums_table table, const json_t *checksums,
                         int64_t *id, struct error *err);

/* Moves a cursor to a row, or to where one was before retention. */
int series_cursor_move(struct db *db, int64_t series_id, int64_t ts_ms,
                       struct series_cursor *cursor, struct error *err);
