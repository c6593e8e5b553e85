/* One stretch of an alarm at one level: a row of the `alarm` table, before or after it is stored.
 */
#pragma once

#include "model/site.h"

#define ALARM_MAX_TEXT 320
#define ALARM_UID_SIZE 96

/* An instant that has not come is 0. */
struct alarm_row {
    int64_t id;                       /* in the table; 0 if it was not read from there */
    char uid[ALARM_UID_SIZE];         /* its name from the start, stored or not */
    char follows_uid[ALARM_UID_SIZE]; /* the row that ended as this one began, or empty */
    char name[SITE_MAX_NAME + 1];
    enum alarm_level level; /* LEVEL_CLEAR if there is no row */
    int64_t raised_ms, cleared_ms, acknowledged_ms;
    bool withdrawn; /* it ended by leaving the configuration */
    double value, threshold;
    char unit[72];
    char subject[ALARM_MAX_TEXT];
};

/* No row, but the name, subject and unit that this alarm's rows have. */
struct alarm_row alarm_row_blank(const struct alarm *alarm);

/* Whether a row is about the same thing under the same name. */
bool alarm_row_continues(const struct alarm_row *row, const struct alarm_row *blank);
