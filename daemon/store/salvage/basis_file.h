/* DATABASE-basis: a small SQLite file with a second copy of what the readings rest on, which is
 * every table but those that grow with time. It also says where each table starts in the database,
 * so that one whose first page is ruined can still be read. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "store/db.h"

#define BASIS_SUFFIX "-basis"

/* Ends with NULL. The file also has the open rows of `alarm`. */
extern const char *const basis_tables[];

/* Knows when the file is out of date. Starts zeroed. */
struct basis_file {
    bool stale, alarms_changed; /* it may be */
    int failure;                /* of the last attempt, or 0 */
    uint64_t digest;            /* of what matters in it; 0 until it has been written */
    int64_t alarms_due_us, retry_us;
};

/* Follows what is done on a writing connection that has just been opened. SQLite does not report
 * changes to a table WITHOUT ROWID: set `stale` for those. */
void basis_file_watch(struct basis_file *basis, struct db *db);

/* After a commit: writes the file if that is due. A failure goes to the journal and is tried again
 * later. */
void basis_file_update(struct basis_file *basis, struct db *db, const char *path);

/* At a stop: writes it in any case, so that it says where the readings end. */
void basis_file_finish(struct basis_file *basis, struct db *db, const char *path);

/* For reading, with sql.h. Its tables are as in the database, plus `basis_header` and
 * `basis_schema`. */
int basis_file_open(const char *path, struct db **basis, struct error *err);
