/* Records that a device is now another sensor. */
#pragma once

#include "calc/swap.h"
#include "model/site.h"
#include "store/db.h"

/* How far back a swap is looked for, and for how long a guess can be corrected. */
#define REPLACE_LOOKBACK_MS INT64_C(86400000)

/* Looks in one channel's newest readings, no further back than its last baseline. The jump
 * is in the channel's unit. */
int replace_find_swap(struct db *db, struct channel_ref target, int64_t now_ms, struct swap *swap,
                      struct error *err);

struct replacement {
    /* The old sensor's readings are those before from_ms, and the new one's those from to_ms.
     * INT64_MAX in both if all so far are the old one's. */
    int64_t from_ms, to_ms;
    bool guessed;
    bool keeps_last_jump; /* the old sensor's last reading counts, even if it stands alone */
    int64_t now_ms;
    const char *who;
};

/* A replacement with stated times takes the place of a recent guess. */
int replace_device(struct db *db, const struct device *device,
                   const struct replacement *replacement, struct error *err);

/* Changes nothing. Fails as replace_device() would, or gives what sensors_list_passed_edits() would
 * give after it. */
int replace_preview(struct db *db, const struct device *device,
                    const struct replacement *replacement, char *edited, size_t size,
                    struct error *err);

/* Lets the sensor before the device's newest keep the edits that were made in its time. */
int replace_keep_edits(struct db *db, const struct device *device, int64_t now_ms, const char *who,
                       struct error *err);
