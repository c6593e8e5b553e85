/* The one way past damage among old rows. The virtual tables `readable_history` and
 * `readable_rollup` are `history` and `rollup` less what cannot be read, which skipped.h then
 * names. A query of either must give a `series_id`. For its first or last row, use ORDER BY and
 * LIMIT, since min() and max() read every row. */
#pragma once

#include "store/db.h"

/* Adds the two tables to a connection that lacks them, at any time. The first read error that they
 * meet is given READ_ERROR_PATIENCE_MS to pass. */
int readable_tables_add(struct db *db, struct error *err);

/* Makes every query and view of a reading connection use them in place of the real tables. Call it
 * outside a transaction. A reader that must never wait is not `patient`. */
int readable_tables_substitute(struct db *db, bool patient, struct error *err);
