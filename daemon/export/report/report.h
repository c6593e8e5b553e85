/* A report for a structure's owner: one HTML file, with inline SVG and no script. */
#pragma once

#include <stdio.h>

#include "base/progress.h"
#include "store/read/catalog.h"

struct report_request {
    struct db *db;
    const struct site *site; /* for its limits; NULL if the configuration cannot be read */
    const char *device;      /* NULL for all */
    const char *title;       /* NULL for the site's name */
    struct period period;
    bool to_the_end; /* the period ends where the log does, so the state of things is today's */
    int64_t now_ms;
    int64_t commit_interval_ms;
    const struct progress *progress;
};

/* Reads all that it needs before it writes anything. The caller checks `out` for errors. */
int report_write(const struct report_request *request, FILE *out, struct error *err);
