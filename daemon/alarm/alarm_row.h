/* One stretch of an alarm: a row of the `alarm` table, before or after it is stored. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "model/site.h"

#define ALARM_MAX_TEXT 320
#define ALARM_MAX_WHO 96
#define ALARM_UID_SIZE 96

/* A name has at most one open row of each kind. */
enum alarm_row_kind {
    ROW_LEVEL,   /* an alarm is amber or red */
    ROW_UNKNOWN, /* an alarm has been impossible to evaluate for `blind_after` */
    ROW_FAULT,   /* the logger itself needs attention: see logger_fault.h */
};

enum alarm_cause {
    ALARM_CAUSE_READING,
    ALARM_CAUSE_BEYOND_RANGE,
    ALARM_CAUSE_BASELINE, /* or, for `of: value`, the instrument's own zero */
    ALARM_CAUSE_REPLACE,
    ALARM_CAUSE_EXCLUSION,
    ALARM_CAUSE_CONFIGURATION,
};

/* Why a level changed. */
struct attribution {
    enum alarm_cause cause;
    char who[ALARM_MAX_WHO]; /* empty unless a known person did it */
};

/* An instant that has not come is 0, and a number that is not known is NaN. */
struct alarm_row {
    int64_t id;                       /* in the table; 0 if it was not read from there */
    uint64_t change_number;           /* the engine's: see struct transitions */
    char uid[ALARM_UID_SIZE];         /* its name from the start, stored or not */
    char follows_uid[ALARM_UID_SIZE]; /* the row that ended as this one began, or empty */
    char name[SITE_MAX_NAME + 1];
    enum alarm_row_kind kind;
    /* LEVEL_CLEAR if there is no row. That of an unknown is the alarm's as it began, or else amber;
     * that of a fault is amber. */
    enum alarm_level level;
    int64_t raised_ms, cleared_ms, acknowledged_ms;
    bool withdrawn; /* it ended by leaving the configuration */
    bool followed;  /* it ended as another began */
    bool low_side;  /* `threshold` is the lower limit of its pair */
    double value;   /* as it began; for an unknown, the last that was evaluated */
    double threshold;
    double current;         /* now, or as it ended; the table has only the second */
    double peak;            /* the worst on its side since the alarm left `clear` */
    bool peak_beyond_range; /* so it is the end of the range, and the truth is further out */
    struct attribution began, ended;
    char unit[72];
    char subject[ALARM_MAX_TEXT];
    /* Of an unknown or a fault, what is wrong. Of a level, why `current` is old or only an
     * estimate; the table has this as the row began. */
    char problem[ALARM_MAX_TEXT];
};

/* No row, with nothing known. */
struct alarm_row alarm_row_empty(enum alarm_row_kind kind);
/* The same with the name, subject and unit that this alarm's rows have. */
struct alarm_row alarm_row_blank(const struct alarm *alarm, enum alarm_row_kind kind);
/* Whether a row is about the same thing under the same name. */
bool alarm_row_continues(const struct alarm_row *row, const struct alarm_row *blank);
/* What a person or the configuration did to end it, or else why it began. */
const struct attribution *alarm_row_attribution(const struct alarm_row *row);

/* The words of the table and of messages. A word that is not known gives the first. */
const char *alarm_row_kind_name(enum alarm_row_kind kind);
enum alarm_row_kind alarm_row_kind_named(const char *name);
const char *alarm_cause_name(enum alarm_cause cause);
enum alarm_cause alarm_cause_named(const char *name);
