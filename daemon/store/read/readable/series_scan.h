/* Reads all that can be read of one series of `history` or `rollup`. Where a walk fails, it finds
 * the far side of the damage, notes the stretch as skipped, and goes on from there. */
#pragma once

#include "store/read/readable/skipped.h"
#include "store/read/readable/walk.h"

/* Starts zeroed, but for `skipped` and what `walk` needs. End it with walk_destroy(). */
struct scan {
    struct series_walk walk;
    struct skipped *skipped;
    int64_t series_id;
    int direction;
    int64_t next, last; /* the keys that are still wanted, times the direction */
    bool walking;
};

/* Both ends are included. The caller holds a snapshot until the last row. */
void scan_start(struct scan *scan, int64_t series_id, int direction, int64_t first_ms,
                int64_t last_ms);

/* Returns 1 with a row, or 0 at the end. */
int scan_next(struct scan *scan, struct walk_row *row, struct error *err);
