/* Follows one channel's movement from reading to reading, in memory.
 *
 * It starts from what the database holds, and then does what the writer will do to the tables: it
 * takes in an edited setting, carries movement over a change of zero, and waits for the new zero to
 * settle. So it needs no disk to go on agreeing with the `movement` view. */
#pragma once

#include "calc/segments.h"
#include "model/sample.h"

/* What the database holds of a channel that has a baseline. */
struct tracker_start {
    struct movement_basis basis;
    struct position end;  /* just after its newest reading */
    struct point *recent; /* the newest usable readings under the newest zero, oldest first */
    size_t recent_count;
    double noise;        /* if that zero has yet to settle: of the one before */
    bool zero_moved;     /* since its last reading, so the basis does not say so yet */
    bool sensor_changed; /* with that */
};

struct tracker;

/* Takes start->basis, leaving it zeroed, and follows `target` as tracker_configure() does. */
int tracker_new(struct tracker_start *start, struct channel_ref target, struct tracker **tracker,
                struct error *err);
void tracker_free(struct tracker *tracker);

/* Takes in the channel's scale, settings and sensor. If this or tracker_new_zero() runs out of
 * memory, the tracker gives no segment from then on. */
void tracker_configure(struct tracker *tracker, struct channel_ref target);

/* The zero moved after the last reading. */
void tracker_new_zero(struct tracker *tracker, bool new_sensor);

/* Give it every reading, in order. `temperature` is QUALITY_ABSENT if the poll gave none. */
void tracker_take(struct tracker *tracker, int64_t ts_ms, struct reading reading,
                  struct reading temperature);

/* The segment of the newest reading, until the next call above; NULL while a zero is settling. */
const struct segment *tracker_segment(const struct tracker *tracker);

/* The newest usable reading under the present zero; NaN if there is none. */
struct attitude tracker_last_good(const struct tracker *tracker);
/* The newest that was taken. */
int64_t tracker_baseline_id(const struct tracker *tracker);

DEFINE_CLEANUP(struct tracker *, tracker_free)
#define AUTO_TRACKER CLEANUP(tracker_free_cleanup)
