/* The good values of one channel, or of its movement, for pictures. */
#pragma once

#include "store/read/catalog.h"

struct subject {
    const char *device, *channel;
    enum alarm_quantity of;
    const char *unit; /* the channel's; readings that it gave in another are left out */
};

/* One reading, or the readings of an hour. */
struct tally {
    int64_t first_ms, last_ms;
    int64_t count;
    double min, mean, max;
};

typedef void tally_visitor(void *context, const struct tally *tally);

/* Both visit in no particular order, and in short reads. */
int values_each(struct db *db, const struct catalog *catalog, const struct subject *subject,
                struct period period, tally_visitor *visit, void *context, struct error *err);

/* The same readings, but by the hour wherever a rollup stands for them. An hour's movement is
 * corrected with its mean temperature. */
int values_each_hour(struct db *db, const struct catalog *catalog, const struct subject *subject,
                     struct period period, tally_visitor *visit, void *context, struct error *err);

/* Returns 1 if retention has left only rollups of some of the period, and otherwise 0. */
int values_are_trimmed(struct db *db, const struct catalog *catalog, const struct subject *subject,
                       struct period period, struct error *err);

/* The channel's newest series in the period, or NULL. */
const struct series *subject_series(const struct catalog *catalog, const struct subject *subject,
                                    struct period period, int *slot);
