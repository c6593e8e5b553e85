/* Tells the rest of the program how a `notify` destination stands: its delivery status, the other
 * destinations' `delivery` fault, and the heartbeat. */
#pragma once

#include "forward/notify/recipient.h"

/* The recipients' queues must be up to date. `collected` is false while the alarms cannot be read,
 * which leaves the destination failing. */
void notify_report(struct sender *sender, const struct outbox *outbox, struct recipient *recipients,
                   size_t count, bool collected);

struct backlog notify_report_backlog(const struct outbox *outbox);
