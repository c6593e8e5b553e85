/* Deletes old readings as `retention` asks, a few thousand rows to a transaction. It keeps the
 * hourly rollups, and everything that is not a reading. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/site.h"
#include "store/db.h"

enum sweep_reason {
    SWEEP_NONE,
    SWEEP_AGE,
    SWEEP_SPACE,
    SWEEP_SPACE_UNSENT, /* nothing that has been forwarded is left to delete */
    SWEEP_REASON_COUNT,
};

/* Zero it at first. */
struct sweeper {
    enum sweep_reason reason; /* of the sweep under way */
    int64_t before_ms;        /* it deletes rows older than this... */
    int64_t series_id;        /* ...and has got to this series */
    int64_t next_age_us, next_space_us;
    int64_t announced_us[SWEEP_REASON_COUNT];
    int64_t damaged[16]; /* series that it leaves alone */
    size_t damaged_count;
    bool refused_min_free, merged_for_space;
};

/* Call it after a commit. Returns 1 if there is more to do at once. It starts its own transaction;
 * after a failure, close the connection. */
int retention_step(struct sweeper *sweeper, struct db *db, const struct site *site,
                   const char *log_uuid, struct error *err);
