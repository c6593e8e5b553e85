/* The ways in which the logger itself can need attention. Each is told to people as an alarm is,
 * through a row of the kind ROW_FAULT. */
#pragma once

#include "alarm/alarm_row.h"

enum logger_fault {
    /* The daemon finds these. */
    FAULT_DAMAGE,
    FAULT_CONFIGURATION,
    FAULT_STORAGE,
    /* The forwarder finds these, and their rows are not in the database. */
    FAULT_DAEMON,
    FAULT_DELIVERY,
};
#define FAULTS_OF_DAEMON (FAULT_STORAGE + 1)

/* No row, but the name and subject that this fault's rows have. The name is `plumbd-` and its
 * word. */
struct alarm_row fault_row_blank(enum logger_fault fault);
/* The word for a message's `fault`, which points into the row. */
const char *fault_word(const struct alarm_row *row);
bool fault_is_named(const char *name);
