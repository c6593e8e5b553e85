/* A time for which the messages of one alarm, or of one fault, are held back. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/clock.h"
#include "model/site.h"

struct shelf {
    char name[SITE_MAX_NAME + 1];
    int64_t from_ms, until_ms;
};

/* A clock that steps far back ends a shelf, so that none can outlast its span by much. */
static inline bool shelf_holds(const struct shelf *shelf, int64_t now_ms)
{
    return now_ms >= shelf->from_ms - MS_PER_MIN && now_ms < shelf->until_ms;
}
