/* How a long job says how far it is, and learns that it should stop. */
#pragma once

#include "base/error.h"

struct progress {
    /* `done` is from 0 to 1, or NaN if unknown. A negative result ends the job, which returns it.
     */
    int (*report)(void *context, const char *doing, double done, struct error *err);
    void *context;
};

/* `progress` may be NULL. */
static inline int progress_report(const struct progress *progress, const char *doing, double done,
                                  struct error *err)
{
    return progress ? progress->report(progress->context, doing, done, err) : 0;
}
