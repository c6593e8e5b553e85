/* Reads one channel's history in its true order. */
#pragma once

#include "calc/segments.h"
#include "store/db.h"

struct channel_name {
    const char *device, *channel;
};

/* The values of ?1 and ?2 in SQL_ARGS(). */
#define SQL_CHANNEL(name) SQL_STR((name).device), SQL_STR((name).channel)

enum point_filter {
    POINTS_ANY,
    POINTS_GOOD,
    POINTS_GOOD_WITH_TEMPERATURE,
};

/* Both ranges apply, and each leaves out its end. */
struct point_query {
    struct position from, to;
    int64_t from_ms, to_ms;
    enum point_filter filter;
    size_t limit;
    bool newest; /* if there are more than `limit`, the last are wanted and not the first */
};

struct points {
    struct point *items; /* oldest first */
    size_t count;
};

/* The first `limit` of all the readings that a sensor with this coefficient can use. */
struct point_query points_usable(double coefficient, size_t limit);

/* `points` starts zeroed, and is the caller's to free even on failure. */
int points_read(struct db *db, struct channel_name name, const struct point_query *query,
                struct points *points, struct error *err);

void points_free(struct points *points);
#define AUTO_POINTS CLEANUP(points_free)

/* The position just after the last reading before to_ms, whatever its quality. Returns 0 if there
 * is no such reading, and otherwise 1. */
int points_end(struct db *db, struct channel_name name, int64_t to_ms, struct position *end,
               struct error *err);
