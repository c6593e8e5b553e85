/* Puts a backup in the place of the database. That takes several renames, so a checked copy is
 * first stored as DATABASE-restoring. From then on the restore is certain: after a power cut, the
 * next writer finishes it. Both functions need the lock of store/lock.h. */
#pragma once

#include <limits.h>

#include "base/progress.h"
#include "store/db.h"

struct restore_result {
    char kept[PATH_MAX + 48]; /* where the previous database is; empty if there was none */
};

/* `name` and `who` are for the event. A damaged backup gives -EUCLEAN. */
int restore_run(struct db *backup, const char *name, const char *who, const char *database,
                const struct progress *progress, struct restore_result *result, struct error *err);

/* Does nothing unless a restore was cut short. */
int restore_finish(const char *database, struct error *err);
