/* One short read of the log, and what the forwarder's queries share. The file is opened afresh each
 * time, so that one that was replaced, or overwritten in place, is never read from a stale cache.
 */
#pragma once

#include <stdint.h>

#include "base/json.h"
#include "store/db.h"

/* In place of a table's name: the rows of `alarm` that the `alarms` view shows. */
#define LEVEL_ALARMS "(SELECT * FROM alarm WHERE kind = 'level')"

struct sqlite3_stmt;
struct sql_value;

struct log_uuid {
    char text[65];
};

/* Opens the log and starts a read, which db_close() ends. Never wait for the network meanwhile. */
int short_read_open(const char *path, struct db **db, struct log_uuid *uuid, struct error *err);

/* A number that changes with each poll that the daemon commits, answered or not. */
int short_read_progress(struct db *db, int64_t *progress, struct error *err);

/* For store/: an array with an object for each row, whose members are named after the columns. */
int short_read_rows(struct db *db, const char *sql, const struct sql_value *args, json_t **rows,
                    struct error *err);
