/* A `forward` destination's position in one log is a JSON object:
 *
 *   log              the log's uuid
 *   events           a list of checksums (row_checksums.h) to the last event sent
 *   outages, alarms  {revision, id}: the highest of each that was sent
 *   devices          a digest of the devices as they were sent
 *   marks            a cursor for each series, by its id
 *
 * An absent member means that nothing was sent. A step is an object of the same shape, with only
 * the members and marks that change. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "base/json.h"

struct series_cursor {
    int64_t first_ms;  /* of the series: with its id, this identifies it */
    int64_t sent_ms;   /* the newest row sent, or POSITION_NOTHING_SENT */
    int64_t digest;    /* of that row */
    int64_t unsure_ms; /* after a restore, later rows up to here may have been sent already */
};

enum series_cursor_state {
    CURSOR_ABSENT,
    CURSOR_VOID, /* the id was that of a series that a restore took away */
    CURSOR_SET,
};

/* Fills `cursor` only if it is set. */
enum series_cursor_state series_cursor_get(const json_t *position, int64_t series_id,
                                           struct series_cursor *cursor);

/* A NULL cursor makes it void. */
int series_cursor_put(json_t *step, int64_t series_id, const struct series_cursor *cursor,
                      struct error *err);

int position_advance(json_t *position, json_t *step, struct error *err);
