/* Turns what the daemon says and what the database holds into one destination's messages. */
#pragma once

#include "forward/live/live_alarms.h"
#include "forward/notify/notify_state.h"

/* Brings the state up to date, and returns 1 if it should be saved. Otherwise it fails for as long
 * as the database cannot be read, though messages are made without it. It waits for the database
 * only after a start or a gap in the subscription, and then for half a second at most. At the first
 * start, only the alarms that are open are news. */
int outbox_fill(const struct site *site, const struct destination *destination,
                struct live_alarms *live, struct notify_state *state, struct error *err);
