/* All that a `notify` destination remembers. The position in its state file has the members of
 * outbox_json.h, and these. Release 1.0 has the first three.
 *
 *   log      the database's uuid; empty until it has first been read
 *   alarms   checksums, to the last row seen
 *   open     by name, the open rows of the kind `level`, as open_alarm_to_json() gives them
 *   others   an array of the open unknowns and faults
 *   held     an array of how things stood when their shelves began
 *   shelves  as they were last known
 *   past     as past_rows_to_json() gives them
 *   first_start_ms
 */
#pragma once

#include "forward/messages/alarm_reader.h"
#include "forward/messages/open_alarms.h"
#include "forward/messages/past_rows.h"
#include "forward/notify/outbox.h"

/* How this run's reads of the database stand. It is not saved. */
struct database_reads {
    struct alarm_reader *reader;
    int64_t asked_us;    /* when the read under way began; 0 if there is none */
    uint64_t asked_gaps; /* the live view's `gaps` then */
    uint64_t seen_gaps;  /* the same at the last turn */
    bool caught_up;      /* the last read began after the last gap, and left no row */
    bool more;           /* the last read left rows */
    int result;          /* of the last read; 0 before the first */
    struct error error;
    int64_t failing_us; /* since when each has failed; 0 if the last did not */
};

struct notify_state {
    struct alarm_cursor cursor;
    struct open_alarms open;
    /* What the destination had last heard in each place that a shelf covers. The row's raised_ms is
     * 0 if that is nothing. */
    struct open_alarms held;
    struct shelf *shelves;
    size_t shelf_count;
    struct past_rows past;
    /* At the first start, until the daemon has been heard: what ended before this is no news. */
    int64_t first_start_ms;
    struct outbox outbox;
    struct database_reads reads;
};

/* NULL if memory ran out. */
json_t *notify_state_to_json(const struct notify_state *state);

/* Fills a zeroed state, which the caller clears even after a failure. What is not understood is
 * left out, so this fails only for want of memory. */
int notify_state_from_json(json_t *object, struct notify_state *state, struct error *err);

void notify_state_clear(struct notify_state *state);
