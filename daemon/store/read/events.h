/* Reads the `events` view. */
#pragma once

#include "store/read/catalog.h"

/* Its kind is text, since a later release may have written it. */
struct event_row {
    int64_t ts_ms;
    const char *device; /* NULL if it is about the site */
    const char *kind, *detail;
};

struct event_filter {
    struct period period;
    const char *device; /* NULL for any */
    bool with_site;     /* with a device: the events about the whole site as well */
    const char *kind;   /* NULL for any */
    int64_t last;       /* only the newest so many; 0 for all */
};

/* A negative result ends the query, and is returned. */
typedef int event_visitor(void *context, const struct event_row *event, struct error *err);

/* Visits them in the order that they happened, whatever the clock said. No read is open meanwhile,
 * so the visitor may take its time. Returns 1 if `last` left some out, and otherwise 0. */
int events_each(struct db *db, const struct event_filter *filter, event_visitor *visit,
                void *context, struct error *err);
