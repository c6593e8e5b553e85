/* Turns changes in the log's alarms into notices. A `notify` destination's position is:
 *
 *   log      the log's uuid
 *   alarms   a list of checksums (store/forward/row_checksums.h) to the last row seen
 *   open     by name, each alarm not yet seen to clear: {alarm, told, noticed_ms}
 *   outbox   oldest first, each notice that someone lacks: {notice, done: [recipients]}
 */
#pragma once

#include "forward/job.h"

/* At this many notices, further alarms wait in the log. */
#define OUTBOX_FULL 500

/* Replaces job->position with one that is up to date with the log, or fails and leaves it alone.
 * Returns 1 if it changed. At the first start, only the alarms that are open are news. */
int outbox_fill(struct job *job, struct error *err);
