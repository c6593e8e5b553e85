/* Copies a source's readings and rollups, inside a transaction. Rows go straight to `history`, and
 * one that is there already stays as it is, so any part of a copy may be done twice. */
#pragma once

#include "store/salvage/source_db.h"

struct readings_copy {
    struct source_db *source;
    struct db *db;
    bool same_ids;             /* the database was rebuilt from the source */
    struct label_pair *labels; /* otherwise, from readings_copy_labels() */
    size_t label_count;
    int64_t added, lost_pages; /* these only rise */
};

/* One series' progress, as in the table salvage_series. */
struct series_copy {
    int64_t series_id, source_id, next_ms, last_ms;
    int64_t added_from_ms, added_to_ms; /* INT64_MAX and INT64_MIN while nothing was added */
    bool run_ended; /* unless same_ids: the next row to be added will not follow on from those */
    /* If set, it is told of each stretch, with both its ends, that a damaged page may have held. */
    int (*on_damage)(const struct series_copy *series, int64_t first_ms, int64_t last_ms,
                     struct error *err);
    void *context;
};

int readings_copy_labels(struct readings_copy *copy, struct error *err);
void readings_copy_clear(struct readings_copy *copy);

/* Goes on from next_ms, for at most that many rows. Returns 1 if the series may have more. */
int readings_copy_history(struct readings_copy *copy, struct series_copy *series, int limit,
                          struct error *err);

/* For the series that this salvage has listed. Returns 1 if some rows could not be read. */
int readings_copy_inbox(struct readings_copy *copy, int64_t salvage_id, struct error *err);

/* Gives each hour that starts in the range, which excludes its end, the source's rollup or else the
 * sums of the rows that are now in `history`: whichever counts more readings. */
int readings_copy_rollups(struct readings_copy *copy, const struct series_copy *series,
                          int64_t from_ms, int64_t to_ms, struct error *err);

/* Moves the end of a series up to its newest row. With `progress`, its device's progress too. */
int readings_copy_extend(struct db *db, int64_t series_id, bool progress, struct error *err);
