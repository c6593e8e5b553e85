/* The alarms whose messages are held back. */
#pragma once

#include "alarm/shelf.h"
#include "store/tables/clock_settings.h"

/* Takes the place of any other with that name. */
int shelf_set(struct db *db, const struct shelf *shelf, struct error *err);
/* Returns 1, or 0 if no shelf of that name holds now. */
int shelf_remove(struct db *db, const char *name, int64_t now_ms, struct error *err);
/* Leaves `until_ms` alone if no shelf of that name holds now. */
int shelf_end_ms(struct db *db, const char *name, int64_t now_ms, int64_t *until_ms,
                 struct error *err);
/* Adds those that hold now to an array, which the caller frees even after a failure. */
int shelves_read(struct db *db, int64_t now_ms, struct shelf **shelves, size_t *count,
                 struct error *err);

/* Moves the shelves that are by the old setting. */
int shelves_follow_clock(struct db *db, const struct clock_change *change, struct error *err);
