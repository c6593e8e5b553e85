/* What the daemon remembers in the log from one run to the next. */
#pragma once

#include <stdint.h>

#include "store/db.h"

#define PAUSED_UNTIL_RESUMED INT64_MAX

/* The name under which `plumbctl ack` acknowledges a log that was set aside. */
#define DAMAGED_LOG_NAME "damaged-log"

/* 0 is not paused. If the clock is now earlier than when a pause was set, the pause ends its own
 * length from now. */
int pause_set(struct db *db, const char *device, int64_t until_ms, struct error *err);
int pause_get(struct db *db, const char *device, int64_t *until_ms, struct error *err);

/* Forgets that a damaged log was set aside. Returns 1, or 0 if none was. */
int damage_clear(struct db *db, struct error *err);
