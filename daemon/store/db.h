/* A connection to the log. One thread uses it at a time. Only store/ passes it SQL.
 * A damaged file gives -EUCLEAN, a broken constraint -EEXIST, a full disk -ENOSPC, and a lock held
 * too long -EAGAIN. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

struct db;

/* For reading, while the daemon runs or not, in any released format. A long read makes the WAL
 * grow: keep each short. */
int db_open_reading(const char *path, struct db **db, struct error *err);

/* For the one writer, who must hold the lock of store/lock.h. Creates or migrates the file.
 * -EMEDIUMTYPE is a foreign or newer file, left untouched. -EBADMSG is a read error. */
int db_open_writing(const char *path, struct db **db, struct error *err);

/* An empty database in the present format, with no journal, for a file that is thrown away if
 * anything fails. NULL gives one in memory. */
int db_open_draft(const char *path, struct db **db, struct error *err);

/* Whether a daemon, or a command standing in for it, is writing this log now. */
bool db_has_writer(const struct db *db);

/* Rolls back what is not committed. */
void db_close(struct db *db);

/* A transaction: a snapshot when reading, and the write lock when writing. */
int db_begin(struct db *db, struct error *err);
int db_commit(struct db *db, struct error *err);
void db_rollback(struct db *db);

DEFINE_CLEANUP(struct db *, db_close)
#define AUTO_DB CLEANUP(db_close_cleanup)
