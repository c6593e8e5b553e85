/* A place in a table that only grows, kept so that it can be found again in a log restored from a
 * backup, which gives old ids to new rows. Zeroed, it is the place before the first row. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/json.h"

/* The last CHECKSUMS_DENSE rows, then rows ever further apart: at most one for each bit of an id.
 */
#define CHECKSUMS_DENSE 8
#define CHECKSUMS_MAX (CHECKSUMS_DENSE + 64)

struct checksum {
    int64_t id, digest;
};

struct checksums {
    size_t count;
    struct checksum rows[CHECKSUMS_MAX]; /* newest first */
};

/* The id of the newest row, or 0. */
static inline int64_t checksums_last_id(const struct checksums *checksums)
{
    return checksums->count > 0 ? checksums->rows[0].id : 0;
}

bool checksums_equal(const struct checksums *a, const struct checksums *b);

/* An array of [id, digest]; NULL if memory ran out. */
json_t *checksums_to_json(const struct checksums *checksums);
void checksums_from_json(const json_t *array, struct checksums *checksums);
