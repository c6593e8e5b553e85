/* Whether a device's readings have been past an alarm's limit. It looks at the readings as well as
 * at the alarms' rows, so it also knows of a level that `hold` is still counting towards, and of
 * one that has not been stored yet. Alarms on silence or on an unchanged reading do not count. */
#pragma once

#include "model/site.h"
#include "store/db.h"

struct limit_search {
    int64_t from_ms, to_ms; /* the readings of this stretch count, and so do the newest */
    /* Alarms that were raised since from_ms count, and so do those that are open. With this, so
     * does one that only ended since then, and so does the last reading before from_ms. */
    bool with_start;
};

/* Returns 1 with the name of one such alarm, or 0. */
int past_limit_find(struct db *db, const struct site *site, const struct device *device,
                    struct limit_search search, char name[SITE_MAX_NAME + 1], struct error *err);
