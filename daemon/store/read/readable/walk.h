/* Steps through one series of `history` or `rollup`, until it ends or stops making sense. SQLite
 * keeps no checksums and gives what it can parse of a damaged page, so each row is checked here. */
#pragma once

#include "store/sql.h"

#define WALK_COLUMNS 7 /* of either table */

enum walk_column {
    WALK_SERIES_ID,
    WALK_TS_MS,
    WALK_SLOT /* `flags` in history */
};

struct walk_row {
    /* Rises strictly within a series: the time, and then a rollup's slot. */
    int64_t key;
    struct sql_value columns[WALK_COLUMNS];
};

/* Starts zeroed, but for `db` and `hourly`. */
struct series_walk {
    struct db *db;
    bool hourly; /* of `rollup` */
    int direction;
    int64_t series_id;
    sqlite3_stmt *statements[2]; /* backwards and forwards */
    struct walk_row ahead;
    int ahead_result;
    bool left_page;    /* reading ahead led to another page */
    int64_t unread_ms; /* the first instant past the row ahead */
};

#define WALK_KEYS_PER_MS 4

static inline int64_t walk_key_ms(int64_t key)
{
    return key >> 2;
}

/* From the instant of this key on, forwards with a `direction` of 1 and backwards with -1. */
int walk_start(struct series_walk *walk, int64_t series_id, int direction, int64_t key,
               struct error *err);

/* Returns 1 with a row, or 0 at the series' end. -EUCLEAN is an unreadable page, an impossible row,
 * or two rows out of order. The row before one of the last two is not given either. */
int walk_next(struct series_walk *walk, struct walk_row *row, struct error *err);

/* Ends the read; the walk can start again. */
void walk_stop(struct series_walk *walk);
void walk_destroy(struct series_walk *walk);
