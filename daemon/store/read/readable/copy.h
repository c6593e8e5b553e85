/* Copies a database row by row, so that its damaged stretches are left behind. */
#pragma once

#include "base/progress.h"
#include "store/db.h"

/* Fills an empty database from the snapshot that the caller holds, in the same format. An event in
 * the copy names each stretch that it lacks. Damage outside `history` and `rollup` gives -EUCLEAN,
 * unless it is only in an index. */
int readable_copy(struct db *db, struct db *copy, const struct progress *progress,
                  struct error *err);
