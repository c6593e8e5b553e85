/* What a log holds, as of one instant: its series and their channels, but no reading. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/clock.h"
#include "calc/round.h"
#include "model/site.h"
#include "store/db.h"
#include "store/row.h"

/* From from_ms up to, but not including, to_ms. */
struct period {
    int64_t from_ms, to_ms;
};

/* Wider than any date, and narrow enough for arithmetic. */
#define PERIOD_ALL ((struct period){-(INT64_C(1) << 60), INT64_C(1) << 60})

/* The start of the step that holds ts_ms, when steps are counted from 1970. */
static inline int64_t period_floor(int64_t ts_ms, int64_t step_ms)
{
    return round_start_ms(ts_ms, step_ms);
}

static inline int64_t period_ceil(int64_t ts_ms, int64_t step_ms)
{
    return period_floor(ts_ms + step_ms - 1, step_ms);
}

struct series_channel {
    char *name; /* NULL if the slot is unused */
    char *unit;
    struct calibration calibration;
    bool labelled, slow;
};

/* Frees their text. */
void series_channels_free(struct series_channel channels[SERIES_SLOTS]);

struct series {
    int64_t id, device_id;
    char *device;
    int part;     /* every answered poll has a row in part 0 */
    bool live;    /* the newest of its part, of a device that is still configured */
    bool awaited; /* its rows are coming back after a rebuild, or are moving to their true times */
    int64_t interval_ms;
    int64_t first_ms, last_ms; /* of its first and last rows; retention may have taken the first */
    struct series_channel channels[SERIES_SLOTS];
};

struct catalog {
    char *uuid, *site;
    char *simulated;       /* why these readings are not measurements; NULL if they are */
    struct series *series; /* by id, which is the order that they began in */
    size_t series_count;
};

/* Of one device, or of all if `device` is NULL. */
int catalog_load(struct db *db, const char *device, struct catalog **catalog, struct error *err);
void catalog_free(struct catalog *catalog);

DEFINE_CLEANUP(struct catalog *, catalog_free)
#define AUTO_CATALOG CLEANUP(catalog_free_cleanup)

/* NULL if there is none. */
const struct series *catalog_series(const struct catalog *catalog, int64_t id);

/* The slot in which a series has this channel of this device, or -1. */
int series_slot(const struct series *series, const char *device, const char *channel);

/* How often a channel is read: a slow one, about once a minute. */
static inline int64_t channel_pace_ms(int64_t interval_ms, bool slow)
{
    return slow ? period_ceil(MS_PER_MIN, MAX(interval_ms, 1)) : interval_ms;
}

static inline int64_t series_pace_ms(const struct series *series, int slot)
{
    return channel_pace_ms(series->interval_ms, series->channels[slot].slow);
}

static inline bool series_overlaps(const struct series *series, struct period period)
{
    return series->first_ms < period.to_ms && series->last_ms >= period.from_ms;
}

/* The instant before which every poll of this device, or of all, is in the log, as a reading or in
 * an outage. INT64_MAX if the log is not being written. */
int catalog_settled_ms(struct db *db, const char *device, int64_t *settled_ms, struct error *err);

/* From the earliest poll that the log records, answered or not, to the one made last; empty if
 * there is none. After the clock has stepped back, some readings may be dated later than that. */
int catalog_extent(struct db *db, const char *device, struct period *extent, struct error *err);

/* Fails with -ENOENT, suggesting a near name, unless the log knows this device. */
int catalog_check_device(struct db *db, const char *device, struct error *err);
