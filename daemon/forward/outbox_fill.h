/* Turns changes in the log's alarms into messages. */
#pragma once

#include "forward/notify_state.h"
#include "model/site.h"

/* Brings the state up to date with the log, or fails and leaves it alone. Returns 1 if it changed.
 * At the first start, only the alarms that are open are news. */
int outbox_fill(const struct site *site, const struct destination *destination,
                struct notify_state *state, struct error *err);
