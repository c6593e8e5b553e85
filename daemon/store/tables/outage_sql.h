/* For the statements that write `outage`. Any change gives a row the table's highest revision. */
#pragma once

#include "store/sql.h"

#define OUTAGE_NEXT_REVISION "(SELECT ifnull(max(revision), 0) + 1 FROM outage)"

#define OUTAGE_INSERT(columns, values)                                                             \
    "INSERT INTO outage (id, revision, " columns ")"                                               \
    " VALUES (" SQL_NEXT_ID("outage") ", " OUTAGE_NEXT_REVISION ", " values ")"
