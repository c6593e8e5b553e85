/* Fills a new log with a simulated past, through the writer that the daemon uses. */
#pragma once

#include "base/clock.h"
#include "sim/sim.h"

#define HISTORY_MAX_MS (20 * MS_PER_YEAR)

struct history_plan {
    int64_t span_ms;     /* it ends now */
    int64_t interval_ms; /* 0 for each device's own */
    int64_t baseline_ms; /* if not 0, baselines are taken over this much, and alarms run after it */
};

/* Refuses a real site's configuration, and a log that has any reading. Only the channels that the
 * simulator senses are written. An event of kind `simulated` labels the log. */
int history_write(struct sim *sim, const struct history_plan *plan, struct error *err);
