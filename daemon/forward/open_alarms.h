/* The alarms that a `notify` destination has not yet seen to clear, one for each name. Zeroed,
 * there are none. */
#pragma once

#include "store/read/unsent/logged_alarm.h"

struct open_alarm {
    struct logged_alarm alarm; /* as it was when it was seen */
    bool told;                 /* the destination gets messages about it */
    int64_t noticed_ms;        /* when it was seen, or last had a reminder */
};

struct open_alarms {
    struct open_alarm *each;
    size_t count;
};

/* NULL if there is none. It lasts until the next change. */
const struct open_alarm *open_alarms_find(const struct open_alarms *open, const char *name);

/* Adds it, or replaces the one with its name. */
int open_alarms_put(struct open_alarms *open, const struct open_alarm *alarm, struct error *err);

/* False if there was none. */
bool open_alarms_remove(struct open_alarms *open, const char *name);
void open_alarms_clear(struct open_alarms *open);
