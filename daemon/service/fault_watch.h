/* Tells the alarm engine of the daemon's own faults, so that people hear of them. */
#pragma once

#include "service/service.h"

/* Returns whether some fault has begun or ended. Call it again at *next_us, and after each change.
 */
bool fault_watch_run(struct service *service, int64_t *next_us);
