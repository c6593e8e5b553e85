/* The writer's work without its thread: keeps the log open, and gets batches and tasks into it. */
#pragma once

#include "store/write/db_file.h"
#include "store/write/retention.h"
#include "store/write/transaction.h"

struct keeper {
    struct logfile file;
    struct scribe scribe;
    struct sweeper sweeper;
    size_t written, attempted; /* bytes of the current batch */
    bool moved;                /* the log was taken away, and the new one has not yet said so */

    struct error damage; /* the log's note of one that was set aside */
    int64_t committed_ms;
    uint64_t commits, readings;
};

/* `path` must outlive it. */
void keeper_init(struct keeper *keeper, const char *path, const struct writer_observer *observer);
void keeper_destroy(struct keeper *keeper);

/* The others do this when they need to. */
int keeper_open(struct keeper *keeper, struct error *err);

/* Commits a batch. After a failure, give it the same batch again: no record is written twice. */
int keeper_write(struct keeper *keeper, const struct site *site, const struct batch *batch,
                 struct error *err);

/* Runs a task in a transaction of its own. */
int keeper_run(struct keeper *keeper, const struct site *site, struct writer_task *task,
               struct error *err);

/* retention_step() on the log. */
int keeper_sweep(struct keeper *keeper, const struct site *site, struct error *err);
