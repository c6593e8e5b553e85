/* How a device's channels are dealt into parts, each of which is one row per poll. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "model/site.h"
#include "store/row.h"

struct part {
    size_t count;
    uint8_t channels[SERIES_SLOTS]; /* indexes into the device's */
    bool slow;
    bool labelled;
};

/* Returns how many parts there are. Those read in every poll come first. */
size_t layout_parts(const struct device *device, struct part parts[MODEL_MAX_CHANNELS]);
