/* A log restored from a backup keeps its uuid but has lost its newest rows, and goes on to give
 * their ids, revisions and perhaps instants to other rows. Followed blindly, a position from before
 * the restore would skip those. */
#pragma once

#include "delivery/forward_position.h"
#include "store/db.h"

/* Returns 0 if the log still holds what the position says was sent. Otherwise returns 1, having
 * filled `step` so as to go back to rows that both histories surely share. */
int restore_check(struct db *db, const struct forward_position *position,
                  struct forward_position *step, struct error *err);
