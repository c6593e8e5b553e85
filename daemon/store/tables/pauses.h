/* The devices that are paused, from one run to the next. */
#pragma once

#include <stdint.h>

#include "store/db.h"

#define PAUSED_UNTIL_RESUMED INT64_MAX

/* 0 is not paused. If the clock is now earlier than when a pause was set, the pause ends its own
 * length from now. */
int pause_set(struct db *db, const char *device, int64_t until_ms, struct error *err);
int pause_get(struct db *db, const char *device, int64_t *until_ms, struct error *err);
