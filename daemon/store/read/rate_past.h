/* Reads the past that an alarm on a rate needs. */
#pragma once

#include "calc/rate_history.h"
#include "model/site.h"
#include "store/db.h"

/* Makes `history`, which the caller frees even on failure, from the good readings up to last_ms
 * that can be compared with the next: movement under the newest baseline or, for `of: value`, raw
 * counts under the newest zero. */
int rate_past_read(struct db *db, const struct alarm *alarm, int64_t last_ms,
                   struct rate_history *history, struct error *err);
