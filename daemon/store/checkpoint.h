/* When the WAL is copied into the database, and whether that works.
 *
 * After a power cut, one bad sector of the WAL costs every commit that follows it. SQLite's own
 * checkpoints go by size alone, which is days at a long interval, and they fail in silence. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/clock.h"
#include "store/db.h"

/* Whichever of these comes first, counted from the last attempt. */
#define CHECKPOINT_EVERY_US (600 * US_PER_S)
#define CHECKPOINT_EVERY_COMMITS 60
#define CHECKPOINT_EVERY_PAGES 1000

/* Readers may hold checkpoints up for this long, as a backup does, before that is a fault. */
#define CHECKPOINT_PATIENCE_US (3600 * US_PER_S)

/* A connection's. It starts zeroed, so the first commit takes along what was found in the WAL. */
struct checkpoints {
    int64_t due_us;
    int commits, due_at_pages;
    bool running;
    bool held_up;
    int64_t held_up_since_us;
    struct error fault; /* empty unless they are failing */
};

/* After each commit, which left the WAL with that many pages. It has no timer, so an idle writer
 * is never woken. */
void checkpoint_if_due(struct checkpoints *checkpoints, struct db *db, int pages, int64_t now_us);
