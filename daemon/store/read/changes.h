/* The table `changed_range`, for all that follow it: each row as the series that it bears on. */
#pragma once

#include <stddef.h>

#include "delivery/sent_again.h"
#include "store/db.h"

/* For store/: a join of each change `g` to those series `s`, and to their ends `e`. */
#define CHANGED_SERIES_SQL                                                                         \
    " changed_range g CROSS JOIN device d ON d.name = g.device"                                    \
    " CROSS JOIN series s ON s.device_id = d.id AND s.id = ifnull(g.series_id, s.id)"              \
    " CROSS JOIN series_end e ON e.series_id = s.id AND s.first_ms < g.to_ms"                      \
    " AND e.last_ms >= g.from_ms AND EXISTS (SELECT 1 FROM channel c"                              \
    "  WHERE c.series_id = s.id AND c.name = ifnull(g.channel, c.name))"

struct changes {
    int64_t last_id; /* of the last change that was looked at, or 0 */
    bool more;       /* there are later ones */
    struct series_change *each;
    size_t count;
};

/* Fills zeroed `changes` from up to `limit` rows after that id. Clear it even after a failure. */
int changes_read(struct db *db, int64_t after_id, int64_t limit, struct changes *changes,
                 struct error *err);
void changes_clear(struct changes *changes);
