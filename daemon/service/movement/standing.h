/* How an alarm stands, as the daemon and plumbctl report it. */
#pragma once

#include "base/json.h"
#include "store/tables/alarms.h"

struct alarm_status {
    struct alarm_row row; /* the open row; with none, only its name, subject and unit */
    double value;         /* the last that was judged; NaN if none was */
    char problem[ALARM_MAX_TEXT];
};

/* From the log. The problem is set if a baseline is missing. An open row about another subject is
 * not this alarm's. */
int alarm_status_read(struct db *db, const struct alarm *alarm, struct alarm_status *status,
                      struct error *err);

/* An item of watch_describe(). */
json_t *alarm_status_to_json(const struct alarm_status *status);

/* NULL if the configuration has none of that name. */
const struct alarm *alarm_find(const struct site *site, const char *name);

/* The channels that a limit alarm reads; for silence, one reference with only its device. */
size_t alarm_inputs(const struct alarm *alarm, const struct channel_ref **inputs);

struct amount_text {
    char text[112];
};

/* `3.125 mm`, to six digits. */
struct amount_text amount_format(double value, const char *unit);
