/* Takes baselines, and lists those taken. */
#pragma once

#include "calc/segments.h"
#include "store/read/points.h"

/* A recent window is this many of the newest good readings. */
#define BASELINE_RECENT_READINGS 15
#define BASELINE_MAX_READINGS 250000

struct baseline_order {
    bool recent; /* from_ms is worked out, and the window stops short of any change of zero */
    int64_t from_ms, to_ms;
    int64_t now_ms;
    const char *who;
    const char *note; /* may be NULL */
};

/* A row of the `baselines` view. Its text lasts as long as the call that it is given to. */
struct baseline_record {
    struct channel_name name;
    int64_t taken_ms, first_ms, last_ms;
    int64_t count;
    double value;
    const char *unit;
    double temperature; /* NaN if there was none */
    const char *who, *note;
};

typedef int baseline_visitor(void *context, const struct baseline_record *record,
                             struct error *err);

/* Gives `taken` the new baseline. -ENODATA is a window that will not do, with nothing changed. */
int baseline_take(struct db *db, struct channel_ref target, const struct baseline_order *order,
                  baseline_visitor *taken, void *context, struct error *err);

/* Returns 1 or 0. */
int baseline_exists(struct db *db, struct channel_name name, struct error *err);

/* Those taken in the period, oldest first. Either part of `only` may be NULL, for all. */
int baseline_list(struct db *db, struct channel_name only, int64_t from_ms, int64_t to_ms,
                  baseline_visitor *each, void *context, struct error *err);
