/* Groups a Modbus model's registers into requests. It is a forest, listed parents first: each wide
 * read is followed by the shorter ones that can stand in for it. The widest bridge small gaps
 * between fields; next come unbroken runs; and last, for a user's model, single fields. */
#pragma once

#include "drivers/resync.h"
#include "model/instrument_model.h"

/* Bridging this many unused registers takes less of the line than another request would. */
#define PLAN_MAX_GAP 8

#define PLAN_MAX_BLOCKS (3 * MODEL_MAX_CHANNELS)

/* The registers to read. A driver may list more than its model has channels. */
struct register_map {
    const struct channel_spec *fields;
    size_t count; /* at most MODEL_MAX_CHANNELS */
    uint16_t max_registers;
    bool whole_runs; /* fields that adjoin must come from one request */
};

struct block {
    struct register_span span;
    bool slow;       /* all of its fields are */
    uint8_t end;     /* the index past its last descendant */
    uint64_t fields; /* a bit for each */
};

/* Fills in up to PLAN_MAX_BLOCKS, and returns how many. */
size_t plan_blocks(const struct register_map *map, struct block *blocks);

/* Chooses two sync reads within the fields whose bits are set in `usable`. False if there are not
 * two shapes to be had. `spare` is as for resync_set_sync_reads(). */
bool plan_sync_reads(const struct register_map *map, uint64_t usable,
                     struct register_span sync_reads[2], bool *spare);
