/* What a `forward` destination has of one log. Zeroed, it has nothing. A step has the same type,
 * and holds only the members and series that change. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "delivery/checksums.h"
#include "delivery/log_uuid.h"
#include "delivery/sent_again.h"

#define NOTHING_SENT_MS INT64_MIN

/* Of a table whose rows change: the highest of each that was sent. */
struct sent_revisions {
    int64_t revision, id;
};

struct sent_series {
    int64_t id;
    bool lost; /* the id was that of a series that a restore took away; the rest means nothing */
    int64_t first_ms;  /* of the series: with its id, this identifies it */
    int64_t sent_ms;   /* the newest row sent, or NOTHING_SENT_MS */
    int64_t digest;    /* of that row; 0 if retention had taken it */
    int64_t unsure_ms; /* after a restore, later rows up to here may have been sent already */
    struct sent_again again;
};

struct forward_position {
    struct {
        bool log, alarms, events, outages, devices, changes, moved_events;
    } has; /* a member that it lacks is zeroed */
    struct log_uuid log;
    struct sent_revisions alarms, outages;
    struct checksums events, changes;
    int64_t moved_events;       /* the last id of that table */
    int64_t devices;            /* a digest of the devices as they were sent */
    struct sent_series *series; /* by id */
    size_t series_count;
};

/* Frees what it holds, and zeroes it. */
void forward_position_clear(struct forward_position *position);

#define AUTO_FORWARD_POSITION CLEANUP(forward_position_clear)

bool forward_position_is_empty(const struct forward_position *position);
bool forward_position_is_in(const struct forward_position *position, const char *log_uuid);

/* NULL if it has nothing under this id. */
const struct sent_series *forward_position_find(const struct forward_position *position,
                                                int64_t series_id);

/* Adds the series, or replaces the one with its id. */
int forward_position_put(struct forward_position *position, const struct sent_series *series,
                         struct error *err);

/* After a failure, part of the step may have been taken. */
int forward_position_advance(struct forward_position *position, const struct forward_position *step,
                             struct error *err);
