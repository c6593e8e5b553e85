/* How a device's channels are dealt into parts, each of which is one row per poll. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "model/site.h"

#define PART_SLOTS 4

/* The `flags` column: see the schema. */
#define FLAG_BITS_PER_SLOT 3
#define FLAG_LABEL_SHIFT 12

struct part {
    size_t count;
    uint8_t channels[PART_SLOTS]; /* indexes into the device's */
    bool slow;
    bool labelled;
};

/* Returns how many parts there are. Those read in every poll come first. */
size_t layout_parts(const struct device *device, struct part parts[MODEL_MAX_CHANNELS]);
