/* Copies a whole table of a source into the same table of a database in the present format. */
#pragma once

#include "store/salvage/source_db.h"

/* Inside a transaction. A row is left out if the database has one with its key. Returns 1 if some
 * rows could not be read; the source's basis then stands in for those that it has. */
int table_copy(struct source_db *source, const char *table, struct db *db, struct error *err);

/* The second step alone. */
int table_copy_from_basis(struct db *basis, const char *table, struct db *db, struct error *err);
