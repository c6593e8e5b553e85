/* One short read of the log, and what the forwarder's queries share. The file is opened afresh each
 * time, so that one that was replaced, or overwritten in place, is never read from a stale cache.
 */
#pragma once

#include <stdint.h>

#include "delivery/log_uuid.h"
#include "store/db.h"

/* In place of a table's name: the rows of `alarm` that the `alarms` view shows. */
#define LEVEL_ALARMS "(SELECT * FROM alarm WHERE kind = 'level')"

struct sqlite3_stmt;

/* Opens the log and starts a read, which db_close() ends. Never wait for the network meanwhile. */
int short_read_open(const char *path, struct db **db, struct log_uuid *uuid, struct error *err);

/* A number that changes with each poll that the daemon commits, answered or not. */
int short_read_progress(struct db *db, int64_t *progress, struct error *err);

/* For store/: a copy of a column's text that JSON can hold, as json_text() makes it; empty for
 * SQL's NULL. The caller frees it. NULL if memory ran out. */
char *short_read_text(struct sqlite3_stmt *row, int column);
