/* Whether a device answers, as far as the database knows. */
#pragma once

#include <stdint.h>

#include "store/db.h"

/* When a device last answered. Returns 0 if it never has. */
int answers_last_ms(struct db *db, const char *device, int64_t *ts_ms, struct error *err);

/* Returns 1 if a device has missed its latest poll for want of an answer, and otherwise 0. */
int answers_are_missing(struct db *db, const char *device, struct error *err);
