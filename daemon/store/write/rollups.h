/* The hourly rollups: adds new rows to them, and works them out again for each `changed_range`. */
#pragma once

#include <stdint.h>

#include "store/db.h"

/* Adds the inbox's rows of the series from first_id up to, but not including, end_id. */
int rollups_add_inbox(struct db *db, int64_t first_id, int64_t end_id, struct error *err);

/* Whether they have yet to follow some change. */
int rollups_are_behind(struct db *db, struct error *err);

/* Inside a transaction. Follows the changes for a few thousand rows, or one hour of one series if
 * that has more. An hour of which retention has taken rows stays as it is. */
int rollups_follow(struct db *db, struct error *err);
