/* A copy of the log as it was at one instant, taken while it is being written. */
#pragma once

#include <stdint.h>

#include "base/progress.h"
#include "store/db.h"

/* How large the copy will be. */
int backup_size(struct db *db, int64_t *bytes, struct error *err);

/* Fills the empty file at `path`, and checks all of it. The copy is one file, with no WAL; the
 * caller syncs it. The log's WAL grows while the pages are copied, but not during the check.
 * Damage gives -EUCLEAN. */
int backup_write(struct db *db, const char *path, const struct progress *progress,
                 struct error *err);

/* The same, more slowly, for a damaged log. It starts the file afresh, and leaves out the stretches
 * that readable/skipped.h then names. */
int backup_write_readable(struct db *db, const char *path, const struct progress *progress,
                          struct error *err);
