/* Reads the rows of a series, wherever they are. Each query here is one statement over `history`
 * and `inbox`, and so one snapshot, in which a row is in one of the two: never both, never neither.
 * Both ends of a range are included. Damaged rows are passed over; see readable/skipped.h. */
#pragma once

#include "store/db.h"
#include "store/row.h"

struct row_cursor {
    struct db *db;
    struct sqlite3_stmt *statement;
};

/* Oldest first. The read stays open until the cursor is closed, and a connection can have only one
 * cursor open. Closing a zeroed cursor does nothing. */
int row_cursor_open(struct row_cursor *cursor, struct db *db, int64_t series_id, int64_t first_ms,
                    int64_t last_ms, struct error *err);
void row_cursor_close(struct row_cursor *cursor);

/* Returns 1 with a row, or 0 at the end. */
int row_cursor_next(struct row_cursor *cursor, struct row *row, struct error *err);

#define AUTO_ROW_CURSOR CLEANUP(row_cursor_close)

/* Returns 1 with the row of this instant, or 0. It opens a cursor. */
int row_find(struct db *db, int64_t series_id, int64_t ts_ms, struct row *row, struct error *err);

/* Returns 1 with the time of the newest row in the range, or 0. */
int row_find_newest(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms,
                    int64_t *ts_ms, struct error *err);

int row_count(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms, int64_t *count,
              struct error *err);
