/* Adds a constant to every time in a series that has ended, a few thousand rows to a transaction.
 * The end that moves away from the rest goes first, so after each step the rows are still in order,
 * and baselines, zero changes and paces still lie between the same rows. */
#pragma once

#include <stdint.h>

#include "store/db.h"

/* Inside a transaction, with none of the series' rows in the inbox. Moves up to *budget rows, and
 * takes them from it. After the last, it adds a `changed_range`. */
int series_move(struct db *db, int64_t series_id, int64_t shift_ms, int64_t *budget,
                struct error *err);
