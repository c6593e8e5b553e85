/* The rows that a `notify` destination has not yet seen to end: one in each place, as
 * live_rows_share_place() has it. Zeroed, there are none. */
#pragma once

#include "forward/messages/message.h"

struct open_alarm {
    struct alarm_row row; /* as it was last seen; its id is 0 unless the database has it */
    bool told;            /* the destination gets messages about it */
    int64_t noticed_ms;   /* when it was seen, or last had a reminder */
    bool lost;            /* the database had it, and has not now */
    int64_t lost_us;      /* when this run found that; not saved */
    /* Only behind a shelf: it has ended, and this message waits. */
    bool ended;
    enum message_kind ending;
};

struct open_alarms {
    struct open_alarm *each;
    size_t count;
};

/* The one in that row's place, or NULL. It lasts until one is added or removed. */
struct open_alarm *open_alarms_find(const struct open_alarms *open, const struct alarm_row *row);

/* Adds it, or replaces the one in its place. */
int open_alarms_put(struct open_alarms *open, const struct open_alarm *alarm, struct error *err);

/* Removes the one in that row's place, if there is one. */
void open_alarms_remove(struct open_alarms *open, const struct alarm_row *row);
void open_alarms_clear(struct open_alarms *open);

/* {alarm, told, noticed_ms}, and `lost` and `ending` where they apply. `alarm` is the row, with its
 * `id`. NULL if memory ran out. */
json_t *open_alarm_to_json(const struct open_alarm *alarm);
/* `log_uuid` names a row that release 1.0 saved. */
struct open_alarm open_alarm_from_json(const json_t *object, const char *log_uuid);
