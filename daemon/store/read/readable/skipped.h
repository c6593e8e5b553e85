/* The damaged stretches that a connection's reads have passed over. Whoever reads must name them.
 */
#pragma once

#include "store/tables/damage.h"

struct skipped {
    struct db *db;
    struct damaged_ranges ranges;
    bool patient; /* it will yet wait for a read error to pass */
};

/* It takes a `struct skipped`, and has this type so that SQLite can call it. */
void skipped_free(void *skipped);

/* Never NULL. */
const struct damaged_ranges *skipped_ranges(struct db *db);

/* One warning for each: "the database is damaged, so CONSEQUENCE the readings of ...". */
void skipped_warn(struct db *db, const char *consequence);

/* Whether any of them is missing from the table `damaged_range`. */
bool skipped_is_news(struct db *db);
