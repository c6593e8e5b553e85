/* Starts the salvage of a file that a person names: a damaged database, or a backup. */
#pragma once

#include "model/site.h"
#include "store/db.h"

/* Inside a transaction. It copies in the file's events and outages and lists its series, for
 * salvage_step(). If the file is the database itself, it has that rebuilt. `id` is the salvage's.
 */
int salvage_file(struct db *db, const struct site *site, const char *path, int64_t *id,
                 struct error *err);
