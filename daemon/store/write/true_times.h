/* Gives their true times to the rows that a wrong clock dated. All of its state is in the database,
 * so it goes on after a restart or a power cut. */
#pragma once

#include "store/db.h"

/* Whether some setting of the clock has yet to be corrected. */
int true_times_are_due(struct db *db, struct error *err);

/* Inside a transaction. Moves a few thousand rows. Returns 1, or 0 if nothing could be done. */
int true_times_step(struct db *db, struct error *err);
