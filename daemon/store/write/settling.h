/* The channels whose movement is waiting for a new zero to settle. For the writer's thread. */
#pragma once

#include "model/sample.h"
#include "model/site.h"
#include "store/db.h"

struct settling_channel;

/* Starts zeroed. */
struct settling {
    struct settling_channel *channels;
    size_t count;
    bool stale; /* set it when zero changes may have changed */
};

/* Notes which of them have a new reading that could help. */
void settling_sampled(struct settling *settling, const struct device *device,
                      const struct reading *readings);

/* Before each commit: resumes the movement of those that have settled. Returns 1 if any has. */
int settling_review(struct settling *settling, struct db *db, struct error *err);

void settling_free(struct settling *settling);
