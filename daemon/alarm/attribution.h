/* Tells a change of level that readings caused from one that a person did. */
#pragma once

#include "alarm/alarm_row.h"

/* All that an alarm's level rests on, other than its readings. */
struct premises {
    int64_t limits_digest, scales_digest; /* never 0 */
    int64_t zero_number; /* its newest baseline's id; for `of: value`, its device's `zeroing` */
    int64_t replaced_ms; /* when one of its sensors was last replaced */
};

/* The part of that which the database holds, and who did each. */
struct sensor_work {
    int64_t zero_number, replaced_ms;
    char zeroed_by[ALARM_MAX_WHO], replaced_by[ALARM_MAX_WHO];
};

/* A premise that differs from `decided_on` explains the next change of level, unless a reading
 * first shows that the level stands under it too. */
struct attributor {
    struct premises decided_on;
    int64_t limits_digest, scales_digest;
    struct sensor_work work;
    bool knows_work;
    bool edit_cannot_raise; /* the last value before the edit does not pass the new limits */
    char edited_by[ALARM_MAX_WHO];
};

struct attributor attributor_for(const struct alarm *alarm);
/* Goes on from the one before a reload by `who`. */
void attributor_inherit(struct attributor *attributor, const struct attributor *before,
                        bool raises_last_value, const char *who);
void attributor_learn(struct attributor *attributor, const struct sensor_work *work);
/* The level stands. Returns true if `decided_on` has changed. */
bool attributor_settle(struct attributor *attributor);

/* Real movement just after a baseline is common, so only an edit is blamed for a rise. */
struct attribution attribute_rise(const struct attributor *attributor, bool beyond_range);
struct attribution attribute_fall(const struct attributor *attributor, const struct alarm *alarm);
