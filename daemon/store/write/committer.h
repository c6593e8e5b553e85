/* The writer's work without its thread: keeps the log open, and gets batches and tasks into it. */
#pragma once

#include "store/write/db_file.h"
#include "store/write/recovery.h"
#include "store/write/retention.h"
#include "store/write/transaction.h"
#include "store/write/writer.h"

struct committer {
    struct db_file file;
    struct transaction transaction;
    struct sweeper sweeper;
    struct recovery recovery;
    size_t written, attempted; /* bytes of the current batch */
    bool moved;                /* the log was taken away, and the new one has not yet said so */

    struct error damage; /* the log's note of one that was set aside */
    int64_t committed_ms;
    uint64_t commits, readings;
};

/* `path` must outlive it. */
void committer_init(struct committer *committer, const char *path);
void committer_destroy(struct committer *committer);

/* The others do this when they need to. */
int committer_open(struct committer *committer, struct error *err);

/* Commits a batch. After a failure, give it the same batch again: no record is written twice. */
int committer_write(struct committer *committer, const struct site *site,
                    const struct queue_batch *batch, struct error *err);

/* Runs a task in a transaction of its own. */
int committer_run(struct committer *committer, const struct site *site, struct writer_task *task,
                  struct error *err);

/* A step of the work between commits: recovery_step(), transaction_catch_up() or retention_step().
 */
int committer_sweep(struct committer *committer, const struct site *site, struct error *err);
