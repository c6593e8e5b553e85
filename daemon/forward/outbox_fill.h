/* Turns changes in the log's alarms into messages. A `notify` destination's position is:
 *
 *   log      the log's uuid
 *   alarms   a list of checksums (store/read/unsent/row_checksums.h) to the last row seen
 *   open     by name, each alarm not yet seen to clear: {alarm, told, noticed_ms}
 *   outbox   oldest first, each message that someone lacks: {notice, done: [recipients]}
 */
#pragma once

#include "forward/sender.h"

/* At this many messages, further alarms wait in the log. */
#define OUTBOX_FULL 500

/* Replaces sender->position with one that is up to date with the log, or fails and leaves it alone.
 * Returns 1 if it changed. At the first start, only the alarms that are open are news. */
int outbox_fill(struct sender *sender, struct error *err);
