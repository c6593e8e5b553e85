/* The changes to past readings that a destination has yet to follow. */
#pragma once

#include "store/read/unsent/unsent_rows.h"

/* Returns 1 if there are any. The batch then holds them alone, since the position's series mean
 * nothing until it has followed them. */
int unsent_changes_read(struct db *db, const struct forward_position *position,
                        struct unsent_rows *unsent, struct error *err);
