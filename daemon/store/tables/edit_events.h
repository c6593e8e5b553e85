/* Turns the edits of one reading of the configuration into events. The same edit of many things,
 * as when a default that they share has changed, is one event. */
#pragma once

#include "base/json.h"
#include "model/event.h"
#include "store/db.h"

/* More things than this share one event. */
#define EDIT_EVENTS_APART 4

struct edited {
    const char *noun, *name; /* the name may be empty */
    const char *device;      /* may be NULL */
};

/* Starts zeroed, and holds no memory until there is an edit. */
struct edit_events {
    json_t *groups;
};

/* `what` is `red changed from 5 to 8`, with NULL for `values`. Or it is `added` or `removed`, with
 * the lines of subject_values(). */
int edit_events_add(struct edit_events *events, const struct edited *edited, const char *what,
                    const char *values, struct error *err);

int edit_events_emit(const struct edit_events *events, struct db *db, struct error *err);
void edit_events_free(struct edit_events *events);
