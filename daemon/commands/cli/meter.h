#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/progress.h"

/* A progress line on standard error, if that is a terminal. It also ends the job on a signal that a
 * atomic file is holding back. It must stay where meter_start() found it. */
struct meter {
    struct progress progress;
    bool wanted, shown;
    int64_t next_us;
};

void meter_start(struct meter *meter);
void meter_clear(struct meter *meter);
