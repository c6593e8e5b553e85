/* SQLite's own check of a database's structure. */
#pragma once

#include "base/progress.h"
#include "store/db.h"

/* Of one table with its indexes or, with NULL, of the whole file. `sqlite_schema` stands for the
 * free pages too. It is one read transaction. -EUCLEAN gives the first fault. */
int integrity_check(struct db *db, const char *table, const struct progress *progress,
                    const char *doing, struct error *err);
