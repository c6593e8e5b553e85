/* Readings in COPY's binary format, in which a double arrives bit for bit and text needs no
 * escapes. */
#pragma once

#include <stdint.h>

#include "forward/rows/pg.h"
#include "store/read/unsent/unsent_rows.h"

struct pg_copy {
    const struct pg *pg;
    size_t size;
    uint8_t bytes[64 * 1024];
};

/* Once the server expects rows of plumbd.reading. */
void copy_begin(struct pg_copy *copy, const struct pg *pg);
int copy_reading(struct pg_copy *copy, int64_t channel_id, int64_t ts_ms,
                 const struct unsent_reading *reading, struct error *err);
int copy_end(struct pg_copy *copy, struct error *err);
