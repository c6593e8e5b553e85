/* The thread that owns the writing connection. What other threads give it is copied into a bounded
 * queue and committed in order, in groups. While the log cannot be written it keeps the queue and
 * tries again. Nothing here waits for the disk but writer_start() and writer_stop(). */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "alarm/monitor.h"
#include "model/event.h"
#include "model/sample.h"
#include "model/site.h"
#include "store/db.h"

struct writer;

/* Work for the writer's thread, done after everything queued before it. */
struct writer_task {
    /* Its changes are undone if it fails. After a success the alarms are given their basis again.
     */
    int (*run)(struct writer_task *task, struct db *db, struct error *err);
    /* Called once, on the writer's thread, after the commit or with the failure, which may be that
     * the log cannot be written. The task is the caller's again from then on. */
    void (*done)(struct writer_task *task, int result, const struct error *err);
    struct writer_task *next; /* the writer's */
};

struct writer_status {
    bool failing; /* the last attempt to write failed, for the reason in `fault` */
    struct error fault;
    /* When the writer will have been failing, or have left a reading uncommitted past its time, for
     * `blind_after`, if nothing changes. */
    int64_t overdue_us;
    int64_t uncommitted_us; /* how long the oldest record in the queue has waited; 0 if none does */
    struct error damage;    /* where a damaged log was set aside, until acknowledged; or empty */
    struct error checkpoint_fault; /* why the WAL is not being copied into the log; or empty */
    int64_t committed_ms;          /* 0 before the first commit */
    uint64_t commits;
    uint64_t readings;   /* committed since the start */
    uint64_t lost_polls; /* to a full queue, since the start */
    int64_t queued_bytes;
    int64_t queue_capacity_bytes;
};

/* Each is -1 if unknown. */
struct writer_sizes {
    int64_t log_bytes, wal_bytes, free_bytes;
};

/* These may be NULL. `changed` is called on any thread, when `failing`, `damage` or an alarm's
 * status changes; and `committed` on the writer's, after each commit. */
struct writer_hooks {
    void (*changed)(void *context);
    void (*committed)(void *context);
    void *context;
};

/* Fails only if another process writes this log or the file is foreign or newer. Any other trouble
 * with it shows in the status. */
int writer_start(const struct site *site, const struct writer_hooks *hooks, struct writer **writer,
                 struct error *err);

/* Commits what is queued and frees the writer; close every feed first. Fails, saying how much was
 * lost, if the log cannot be written within about a second. */
int writer_stop(struct writer *writer, struct error *err);

/* Adopts a reloaded configuration, but for its `database` and `queue_size`. */
void writer_set_site(struct writer *writer, const struct site *site);

/* For any thread. An event goes to the journal at once, and to the database by way of the queue. */
struct event_sink writer_events(struct writer *writer);

/* Gives the alarms what the database holds for them, and from then on stores their rows. Call it
 * once, before any feed is opened. The monitor must outlive the writer. */
void writer_attach_alarms(struct writer *writer, struct monitor *monitor);

/* Commits an alarm's new row without waiting for `commit_interval`, and calls `changed`. */
void writer_alarms_changed(struct writer *writer);

void writer_submit(struct writer *writer, struct writer_task *task);

void writer_get_status(struct writer *writer, struct writer_status *status);
/* It asks the file system. */
struct writer_sizes writer_get_sizes(const struct writer *writer);

/* False if the thread has been stuck in one step for minutes, and for long enough that people have
 * been told. A full disk is not stuck. */
bool writer_is_alive(struct writer *writer);

/* For a command with the daemon stopped: takes the log, records the configuration, runs the task as
 * the thread would and commits. Its done() is not called. */
int writer_run_offline(const struct site *site, struct writer_task *task, struct error *err);
