/* How an alarm stands, as the daemon and plumbctl report it. docs/socket.md lists the members. */
#pragma once

#include "alarm/alarm_row.h"
#include "base/json.h"

struct alarm_status {
    struct alarm_row row;         /* the open row; with none, a blank one */
    double value;                 /* the last that was evaluated; NaN if none was */
    char problem[ALARM_MAX_TEXT]; /* why it cannot be evaluated; empty if it can */
    int64_t unknown_ms;           /* when that had lasted `blind_after`; 0 if it has not */
    int64_t shelved_until_ms;     /* 0 if it is not shelved */
};

json_t *alarm_status_to_json(const struct alarm_status *status);
