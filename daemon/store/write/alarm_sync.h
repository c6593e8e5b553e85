/* Keeps the alarm engine and the database in step, on the writer's thread: the engine's rows go in
 * with each commit, and the engine is given its baselines again when they have changed. Nothing
 * here can fail a commit, and a failure is tried again with the next. */
#pragma once

#include "alarm/monitor.h"
#include "store/db.h"

enum basis_change {
    BASIS_SAME,
    BASIS_FOLLOWED_READINGS, /* a series began, or a zero settled */
    BASIS_CHANGED,           /* by a command or a reload, or it is another file */
};

/* Starts zeroed. With no monitor, each call does nothing. */
struct alarm_sync {
    struct monitor *monitor;
    struct alarm_updates updates;
    bool collected;                  /* `updates` is whole */
    bool stored;                     /* in the transaction in hand */
    bool given;                      /* the engine has had a basis */
    int store_failure, read_failure; /* of the last attempt at each, or 0 */
    enum basis_change change;        /* since the engine last had one */
};

void alarm_sync_free(struct alarm_sync *sync);

/* Before the writer takes the queue, so that a row is never committed ahead of its reading. */
void alarm_sync_collect(struct alarm_sync *sync);

/* Inside a transaction. It fails only if SQLite has ended the whole transaction. */
int alarm_sync_store(struct alarm_sync *sync, struct db *db, struct error *err);

/* After that transaction. */
void alarm_sync_committed(struct alarm_sync *sync);

/* Once all that was queued before alarm_sync_collect() is committed. Returns true if the engine
 * took a new basis. */
bool alarm_sync_give(struct alarm_sync *sync, struct db *db, const struct site *site);

/* The same for an engine that has had none, from a database that may not be writable,
 * or else from its basis. */
bool alarm_sync_give_first(struct alarm_sync *sync, const char *path, const struct site *site);
