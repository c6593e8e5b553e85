/* The newest reading of each channel, and whether it is still current. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "store/db.h"

/* Text lasts until the visitor returns. */
struct latest_reading {
    int64_t ts_ms;
    const char *device, *channel, *unit, *quality;
    const char *label;   /* NULL if it has none */
    double value, raw;   /* NaN if it has none */
    int64_t interval_ms; /* how often the channel is read */
    bool configured;     /* its device is still in the configuration */
};

/* A negative result ends the query, and is returned. */
typedef int latest_visitor(void *context, const struct latest_reading *reading, struct error *err);

/* Visits the channels of one device, or of all if `device` is NULL, device by device. The log is
 * being read meanwhile, so the visitor must not wait for anything. */
int latest_each(struct db *db, const char *device, latest_visitor *visit, void *context,
                struct error *err);

/* True once two polls in a row should have replaced it, or if it is dated in the future. */
bool latest_is_stale(const struct latest_reading *reading, int64_t now_ms,
                     int64_t commit_interval_ms);
