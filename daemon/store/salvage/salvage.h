/* Copies in the readings of the files that the table `salvage` lists, a little at a time. Its place
 * is committed with the rows, so it goes on after any kind of stop. */
#pragma once

#include "model/site.h"
#include "store/salvage/readings_copy.h"

/* Keeps a file open from step to step. Starts zeroed. */
struct salvager {
    int64_t id;
    struct readings_copy copy;
};

/* Call it also when a step is rolled back, or the connection changes. */
void salvager_clear(struct salvager *salvager);

/* Inside a transaction, once a salvage's series are listed: copies the source's inbox. */
int salvage_begin(struct readings_copy *copy, int64_t id, struct error *err);

enum salvage_step {
    SALVAGE_IDLE,
    SALVAGE_GOING,
    SALVAGE_FINISHED, /* one file is; there may be another */
};

/* Inside a transaction: a few thousand rows. Returns an enum salvage_step. */
int salvage_step(struct salvager *salvager, struct db *db, const struct site *site,
                 struct error *err);

struct salvage_progress {
    bool finished, given_up;
    double done; /* from 0 to 1 */
    int64_t added, lost_pages, lost_polls;
    struct error summary; /* in words, once it has finished */
};

/* -ENOENT if there is none with this id. */
int salvage_read_progress(struct db *db, int64_t id, struct salvage_progress *progress,
                          struct error *err);

/* -ENOSPC unless that many more bytes would leave room for logging. */
int salvage_check_room(const struct site *site, int64_t bytes, struct error *err);
