/* The log's alarms, for messages to people. */
#pragma once

#include "store/db.h"
#include "store/tables/alarms.h"

/* Its text is fit for JSON. */
struct logged_alarm {
    struct alarm_row row;
    int64_t follows; /* the row that ended as this one began, or 0 */
    bool withdrawn;  /* it ended by leaving the configuration */
    bool followed;   /* it ended in a change of level */
};

/* Returns 1 with the first row after this id, or 0. */
int logged_alarm_next(struct db *db, int64_t after_id, struct logged_alarm *alarm,
                      struct error *err);

/* The same among the rows up to `last_id` that have not cleared. */
int logged_alarm_next_open(struct db *db, int64_t after_id, int64_t last_id,
                           struct logged_alarm *alarm, struct error *err);

/* 0 if there are none. */
int logged_alarm_last_id(struct db *db, int64_t *id, struct error *err);
