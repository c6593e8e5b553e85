/* What passes between the alarm engine and the database, as plain data. */
#pragma once

#include "alarm/alarm_row.h"
#include "alarm/attribution.h"
#include "alarm/shelf.h"
#include "calc/rate_history.h"
#include "calc/tracker.h"

/* What an alarm remembers from one run to the next, apart from its open rows. */
struct alarm_memory {
    unsigned runs[LEVEL_RED + 1], swing_run;
    char problem[ALARM_MAX_TEXT];
    int64_t blind_since_ms; /* with a problem, unless a pause excuses it; otherwise 0 */
    double last_value;      /* with a problem */
    double unchanged_raw;
    int64_t unchanged_ms;       /* 0 if there is no unchanged_raw */
    struct premises decided_on; /* zeroed if they are not known */
};

struct stored_channel {
    struct channel_ref target;
    struct tracker_start start;
};

struct stored_alarm {
    struct alarm_memory memory;
    int64_t answered_ms; /* of its first input's device; 0 if that never has */
    struct sensor_work work;
    struct rate_history history; /* of a rate; for `of: value`, raw counts */
};

/* What the engine is given. */
struct alarm_basis {
    const struct site *site;
    struct stored_channel *channels; /* each one that has a baseline */
    size_t channel_count;
    struct alarm_row *open_rows;
    size_t open_count;
    struct shelf *shelves;
    size_t shelf_count;
    /* In the order of site->alarms. It is NULL if only readings have changed the database since the
     * last basis, and no command, reload or other file. */
    struct stored_alarm *alarms;
};

void alarm_basis_free(struct alarm_basis *basis);

struct named_memory {
    char name[SITE_MAX_NAME + 1];
    char subject[ALARM_MAX_TEXT];
    struct alarm_memory memory;
    double peak; /* of its open row, which is stored this way since it is no transition; or NaN */
    bool peak_beyond_range;
};

/* What the database has yet to store. Storing it twice does no harm. */
struct alarm_updates {
    uint64_t version;       /* of the engine, for engine_saved() */
    uint64_t epoch;         /* for engine_adopt() */
    struct alarm_row *rows; /* in the order that they began */
    size_t row_count;
    struct named_memory *memories;
    size_t memory_count;
    bool all_memories; /* so forget any other */
};

void alarm_updates_free(struct alarm_updates *updates);
