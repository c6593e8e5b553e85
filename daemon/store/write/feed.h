/* One device's polls on their way to the writer. The thread that polls the device reports each
 * scheduled poll once, in order, as a sample or a miss. Nothing here waits or allocates but
 * feed_open(). Polls that do not fit in the queue become a `storage` outage. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/sample.h"
#include "model/site.h"

struct feed;
struct writer;

/* Keeps a reference to `site`. The polls between the device's last in the log and first_due_ms
 * become a `stopped` outage, so close any earlier feed of that device first. */
int feed_open(struct writer *writer, const struct site *site, const struct device *device,
              int64_t first_due_ms, struct feed **feed, struct error *err);

/* The writer frees it once all of it is committed. */
void feed_close(struct feed *feed);

/* The poll due at due_ms was answered. False if the queue was full. */
bool feed_sample(struct feed *feed, int64_t due_ms, const struct sample *sample);

/* `count` polls were missed, the first of them due at due_ms. `detail` may be NULL. */
void feed_miss(struct feed *feed, int64_t due_ms, int64_t count, enum cause cause,
               const char *detail);

/* The clock was stepped by step_ms, and the schedule goes on from next_due_ms. */
void feed_clock_stepped(struct feed *feed, int64_t step_ms, int64_t next_due_ms);

/* From from_ms on, the device is polled at this interval, first at next_due_ms. A feed starts at
 * the device's own. */
void feed_set_pace(struct feed *feed, int64_t from_ms, int64_t interval_ms, int64_t next_due_ms);
