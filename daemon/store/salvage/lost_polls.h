/* Keeps every poll accounted for when readings are lost to damage, and when they come back. Both
 * functions work inside a transaction, on a series of any part. */
#pragma once

#include <stdint.h>

#include "store/db.h"

/* The series may lack rows between these instants, both included. Each poll there that has neither
 * a row nor an outage becomes part of a `storage` outage, and is added to *count. */
int lost_polls_record(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms,
                      const char *detail, int64_t *count, struct error *err);

/* Rows were added between these instants. The `storage` and `stopped` outages there shrink to the
 * polls that still have none. */
int lost_polls_revise(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms,
                      struct error *err);
