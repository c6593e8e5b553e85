#pragma once

#include "commands/cli/ctl.h"
#include "store/read/catalog.h"

/* The log, and what --from, --to and --device pick from it. */
struct selection {
    struct db *db;
    struct period period; /* PERIOD_ALL's ends where an option is absent */
    const char *device;   /* NULL for all */
    int64_t now_ms;
    int64_t commit_interval_ms;
};

int selection_read(struct ctl *ctl, struct selection *selection, struct error *err);

/* For a picture, gives the period the ends that no option gave. It starts where the log does. It
 * ends now, or, if nothing is logging and no start was given, where the log does. */
int selection_close_period(struct selection *selection, struct error *err);
