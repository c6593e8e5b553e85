/* The time between two runs of a device, as a `stopped` outage. Its ends were read from two
 * settings of the clock, so it is kept in the table `downtime` while either is in doubt. */
#pragma once

#include <stdint.h>

#include "store/db.h"

/* Counts the polls from the device's progress up to until_ms, when its new run began. */
int downtimes_add(struct db *db, int64_t device_id, int64_t until_ms, int64_t clock_id,
                  struct error *err);

/* Counts again those of this boot, after its clock was stepped or synchronised. */
int downtimes_review(struct db *db, struct error *err);
