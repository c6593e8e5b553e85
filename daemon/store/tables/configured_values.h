/* Keeps the configuration's values in the database, and reports each edit of them once. */
#pragma once

#include "model/site.h"
#include "store/db.h"

/* Emits `configuration_changed` for what differs from the last call. A database that has no values
 * yet gets no event. */
int configured_values_record(struct db *db, const struct site *site, struct error *err);
