/* The log's record of what happened, other than readings. docs/sql.md lists the kinds. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "store/db.h"

#define EVENT_MAX_DETAIL 4096 /* bytes */

/* An event of this kind also ends the pause that the log remembers for its device. */
#define EVENT_RESUMED "resumed"

struct event {
    int64_t ts_ms;
    const char *device; /* NULL if it is about the site */
    const char *kind;   /* lower_snake_case */
    const char *detail;
    /* The device's zero has moved, or it is another sensor: its next reading starts a new series,
     * under a higher `zeroing`. */
    bool new_zero;
};

/* On the writing connection. Other threads use writer_event(). */
int event_insert(struct db *db, const struct event *event, struct error *err);
