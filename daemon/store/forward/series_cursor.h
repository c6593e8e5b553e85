/* A `forward` destination's position in one log is a JSON object:
 *
 *   log              the log's uuid
 *   events           a trail (trail.h) to the last event sent
 *   outages, alarms  {revision, id}: the highest of each that was sent
 *   devices          a digest of the devices as they were sent
 *   marks            a mark for each series, by its id
 *
 * An absent member means that nothing was sent. A step is an object of the same shape, with only
 * the members and marks that change. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "store/forward/snapshot.h"

struct mark {
    int64_t first_ms;  /* of the series: with its id, this identifies it */
    int64_t sent_ms;   /* the newest row sent, or POSITION_NOTHING_SENT */
    int64_t digest;    /* of that row */
    int64_t unsure_ms; /* after a restore, later rows up to here may have been sent already */
};

enum mark_state {
    MARK_ABSENT,
    MARK_VOID, /* the id was that of a series that a restore took away */
    MARK_SET,
};

/* Fills `mark` only if it is set. */
enum mark_state mark_get(const json_t *position, int64_t series_id, struct mark *mark);

/* A NULL mark makes it void. */
int mark_put(json_t *step, int64_t series_id, const struct mark *mark, struct error *err);

/* Moves a mark to a row, or to where one was before retention. */
int mark_move(struct db *db, int64_t series_id, int64_t ts_ms, struct mark *mark,
              struct error *err);

int position_advance(json_t *position, json_t *step, struct error *err);
