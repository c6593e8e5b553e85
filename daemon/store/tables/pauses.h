/* The devices that are paused, from one run to the next. */
#pragma once

#include <stdint.h>

#include "store/tables/clock_settings.h"

#define PAUSED_UNTIL_RESUMED INT64_MAX

/* 0 is not paused. If the clock is now earlier than when a pause was set, the pause ends its own
 * length from now. */
int pause_set(struct db *db, const char *device, int64_t until_ms, struct error *err);
int pause_get(struct db *db, const char *device, int64_t *until_ms, struct error *err);

/* Whether the device was last paused since the board booted. */
int pause_is_of_this_boot(struct db *db, const char *device, struct error *err);

/* Moves the pauses that are by the old setting. */
int pauses_follow_clock(struct db *db, const struct clock_change *change, struct error *err);
