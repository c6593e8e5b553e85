/* What the database records of its own damage: the stretches that cannot be read, the note that
 * raises the `damage` fault, and how far it has been verified. */
#pragma once

#include <stdint.h>

#include "model/event.h"
#include "model/site.h"
#include "store/db.h"

/* A stretch of a series that cannot be read. */
struct damaged_range {
    int64_t series_id;
    bool hourly;            /* of its rollups, and not of its readings */
    int64_t from_ms, to_ms; /* to_ms is not in it */
    char device[SITE_MAX_NAME + 1];
};

struct damaged_ranges {
    struct damaged_range *items;
    size_t count;
};

/* Joins it to one that it overlaps, if there is one. */
int damaged_ranges_add(struct damaged_ranges *ranges, const struct damaged_range *range,
                       struct error *err);
void damaged_ranges_clear(struct damaged_ranges *ranges);

/* The one that holds this instant, or NULL. */
const struct damaged_range *damaged_ranges_find(const struct damaged_ranges *ranges,
                                                int64_t series_id, bool hourly, int64_t ts_ms);

struct damage_text {
    char text[SITE_MAX_NAME + 128];
};

/* "the readings of pier1 from TIME to TIME" */
struct damage_text damaged_range_describe(const struct damaged_range *range);

/* Returns 1 if `damaged_range` covers it, and otherwise 0. */
int damage_is_recorded(struct db *db, const struct damaged_range *range, struct error *err);

struct damage_findings {
    struct damaged_ranges ranges;
    struct error elsewhere; /* the faults outside `history` and `rollup`, in words; or empty */
};

static inline bool damage_was_found(const struct damage_findings *found)
{
    return found->ranges.count > 0 || found->elsewhere.text[0];
}

void damage_findings_clear(struct damage_findings *found);

/* Stores the stretches, and adds what is new to the events and the note. With `afresh` the
 * stretches replace those on record, and all are new. */
int damage_record(struct db *db, const struct damage_findings *found, bool afresh,
                  struct event_sink events, struct error *err);

/* How far a verification has come. `series_id` is 0 if none is under way. */
struct verification_mark {
    int64_t series_id, from_ms;
};

/* `verified_ms` is when the last one ended, or 0. */
int damage_read_verification(struct db *db, int64_t *verified_ms, struct verification_mark *mark,
                             struct error *err);
int damage_save_mark(struct db *db, struct verification_mark mark, struct error *err);
int damage_finish_verification(struct db *db, struct error *err);

/* Clears the note. Returns 1, or 0 if there was none. */
int damage_clear(struct db *db, struct error *err);
