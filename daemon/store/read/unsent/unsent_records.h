/* The part of unsent rows that is not readings: alarms, events, outages and devices. */
#pragma once

#include "store/read/unsent/unsent_rows.h"

/* Adds them to `unsent`, and to its step. */
int unsent_records_read(struct db *db, const struct forward_position *position,
                        struct unsent_rows *unsent, struct error *err);
