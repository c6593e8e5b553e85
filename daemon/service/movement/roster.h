/* A configuration's alarms, and which devices feed them. For the writer's thread. */
#pragma once

#include "service/movement/sentry.h"

struct roster_entry;

/* Starts zeroed. */
struct roster {
    struct sentry *sentries; /* in the order of the configuration */
    size_t count;
    struct roster_entry *entries; /* sorted by device */
    size_t entry_count;
};

/* Takes up the alarms of `site` from the log, and closes those that it no longer has. */
int roster_load(struct roster *roster, struct db *db, const struct site *site, struct error *err);

int roster_sampled(struct roster *roster, struct db *db, const struct device *device, int64_t ts_ms,
                   const struct reading *readings, struct error *err);

/* Before each commit. */
int roster_review(struct roster *roster, struct db *db, struct error *err);

void roster_free(struct roster *roster);
