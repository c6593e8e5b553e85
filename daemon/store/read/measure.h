/* What alarms read: a channel's movement as the view gives it, and its past for rates. */
#pragma once

#include "calc/rate.h"
#include "model/sample.h"
#include "model/site.h"
#include "store/read/points.h"

struct measure {
    enum quality
        quality;  /* the worse of the reading's and, if it is corrected, its temperature's */
    double value; /* NaN if the channel has no such quantity */
    int64_t baseline_id;
};

/* Of the reading just written. `of` is not ALARM_OF_VALUE. Returns 0 if it has no movement. */
int measure_movement(struct db *db, struct channel_name name, enum alarm_quantity of, int64_t ts_ms,
                     struct measure *measure, struct error *err);

/* Gives up to RATE_CANDIDATES good readings nearest to the window's aim, and returns how many. They
 * can be compared with the newest: movement is under that baseline, and for ALARM_OF_VALUE they are
 * raw counts under the newest zero. */
int measure_earlier(struct db *db, struct channel_name name, enum alarm_quantity of,
                    int64_t baseline_id, struct rate_window window, struct timed_value *earlier,
                    struct error *err);

/* When a device last answered. Returns 0 if it never has. */
int measure_last_answer(struct db *db, const char *device, int64_t *ts_ms, struct error *err);

/* Returns 1 if a device has missed its latest poll for want of an answer, and otherwise 0. */
int measure_is_missing(struct db *db, const char *device, struct error *err);
