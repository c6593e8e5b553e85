/* The writer's thread: when it commits, what it does after a failure, and what it then says. */
#include "store/write/writer_private.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"
#include "store/sql.h"
#include "store/write/feed_private.h"

#define RETRY_US US_PER_S
#define STOP_ATTEMPTS 3
#define STOP_PATIENCE_US (700 * US_PER_MS)
#define SWEEP_PAUSE_US (20 * US_PER_MS)
#define SWEEP_COMPLAINT_US (86400 * US_PER_S)
/* An alarm that flaps must not wear the card out. */
#define HURRY_EVERY_US (100 * US_PER_MS)

/* Tells the operator of a fault's start and end, and of what was lost in between. */
static void publish(struct writer *writer, int result, const struct error *fault)
{
    struct writer_status *status = &writer->status;
    const struct committer *committer = &writer->committer;
    const struct event_sink events = writer_events(writer);
    bool failing = result < 0;

    pthread_mutex_lock(&writer->queue.lock);
    bool was_failing = status->failing;
    bool changed =
        failing != was_failing || strcmp(status->damage.text, committer->damage.text) != 0;
    uint64_t lost_events = failing ? 0 : writer->queue.lost_events;

    writer->queue.lost_events -= lost_events;
    status->failing = failing;
    if (!was_failing)
        writer->failing_since_us = clock_now_us();
    status->fault.text[0] = '\0';
    if (failing)
        error_write(&status->fault, "cannot write the log %s: %s", writer->path, fault->text);
    status->damage = committer->damage;
    status->committed_ms = committer->committed_ms;
    status->commits = committer->commits;
    status->readings = committer->readings;
    pthread_mutex_unlock(&writer->queue.lock);

    if (failing && !was_failing)
        event_emit(events, (struct event){.kind = EVENT_STORAGE_FAILED}, NULL,
                   "%s; readings are being held in memory", status->fault.text);
    else if (was_failing && !failing)
        event_emit(events, (struct event){.kind = EVENT_STORAGE_RESTORED}, NULL,
                   "the log is being written again");
    if (lost_events > 0)
        event_emit(events, (struct event){.kind = EVENT_EVENTS_LOST}, NULL,
                   "%" PRIu64 " events did not fit in the queue; the journal has them",
                   lost_events);

    if (changed && writer->hooks.changed)
        writer->hooks.changed(writer->hooks.context);
    if (!failing && writer->hooks.committed)
        writer->hooks.committed(writer->hooks.context);
    writer->retry_us = clock_now_us() + RETRY_US;
}

/* After a commit, which is when checkpoints are tried. */
static void publish_checkpoints(struct writer *writer)
{
    const char *fault = sql_checkpoint_fault(writer->committer.file.db);
    struct error *shown = &writer->status.checkpoint_fault;
    const bool was_failing = shown->text[0];

    pthread_mutex_lock(&writer->queue.lock);
    text_copy(shown->text, sizeof(shown->text), fault);
    pthread_mutex_unlock(&writer->queue.lock);

    if (*fault && !was_failing)
        event_emit(writer_events(writer), (struct event){.kind = EVENT_CHECKPOINT_FAILED}, NULL,
                   "cannot copy the WAL into the log %s: %s; readings are still stored, in the WAL",
                   writer->path, fault);
    else if (was_failing && !*fault)
        event_emit(writer_events(writer), (struct event){.kind = EVENT_CHECKPOINT_RESTORED}, NULL,
                   "the WAL is being copied into the log again");
}

/* With the lock held: when the thread next has something to write. */
static int64_t next_write_us(const struct writer *writer)
{
    const struct queue *queue = &writer->queue;

    if (writer->stopping || writer->tasks)
        return 0;
    if (writer->status.failing)
        return writer->retry_us;
    if (writer->site_changed || queue->urgent)
        return 0;
    if (queue->filling.size == 0)
        return writer->hurry_us;
    /* A tenth of the interval is left for the commit itself. */
    return MIN(queue->oldest_us + writer->site->commit_interval_ms * US_PER_MS / 10 * 9,
               writer->hurry_us);
}

void writer_alarms_changed(struct writer *writer)
{
    if (monitor_has_unsaved_rows(writer->monitor)) {
        pthread_mutex_lock(&writer->queue.lock);
        writer->hurry_us = writer->hurried_us + HURRY_EVERY_US;
        pthread_mutex_unlock(&writer->queue.lock);
        pthread_cond_signal(&writer->queue.wake);
    }
    if (writer->hooks.changed)
        writer->hooks.changed(writer->hooks.context);
}

static void give_basis(struct writer *writer, const struct site *site)
{
    if (alarm_sync_give(&writer->committer.transaction.alarms, writer->committer.file.db, site))
        writer_alarms_changed(writer);
}

static void run_tasks(struct writer *writer, const struct site *site, struct writer_task *tasks,
                      bool writable)
{
    for (struct writer_task *task = tasks, *next; task; task = next) {
        struct error err = writer->status.fault;

        next = task->next;
        int r = writable ? committer_run(&writer->committer, site, task, &err) : -EIO;
        if (writable)
            publish(writer, 0, NULL);
        if (r >= 0)
            give_basis(writer, site);
        task->done(task, r, &err);
    }
}

/* Writes the batch that failed last time or else all that is queued, and then runs the tasks. */
static int write_queued(struct writer *writer, const struct site *site)
{
    struct queue *queue = &writer->queue;
    struct alarm_sync *alarms = &writer->committer.transaction.alarms;
    struct error err;

    if (!alarms->monitor && writer->monitor)
        *alarms = (struct alarm_sync){.monitor = writer->monitor,
                                      .given = writer->alarms_given,
                                      .change = BASIS_FOLLOWED_READINGS};
    alarm_sync_collect(alarms);

    pthread_mutex_lock(&queue->lock);
    bool retrying = queue->taken.size > 0 || queue->taken.closed;
    struct writer_task *tasks = retrying ? NULL : TAKE(writer->tasks);
    if (!retrying)
        queue_take(queue);
    pthread_mutex_unlock(&queue->lock);

    int r = committer_write(&writer->committer, site, &queue->taken, &err);
    if (r >= 0)
        feed_free_closed(queue->taken.closed);

    pthread_mutex_lock(&queue->lock);
    if (r >= 0)
        queue_release(queue);
    else if (retrying)
        tasks = TAKE(writer->tasks);
    pthread_mutex_unlock(&queue->lock);

    if (r >= 0)
        publish_checkpoints(writer);
    publish(writer, r, &err);
    if (r >= 0 && !retrying)
        give_basis(writer, site);
    else if (r < 0 && alarm_sync_give_first(alarms, writer->path, site))
        writer_alarms_changed(writer);
    run_tasks(writer, site, tasks, r >= 0);
    return r;
}

static void sweep(struct writer *writer, const struct site *site)
{
    struct error err;
    int r = committer_sweep(&writer->committer, site, &err);

    /* While nothing can be written, that has been said already. */
    if (r < 0 && !writer->status.failing && clock_now_us() >= writer->sweep_silent_until_us) {
        writer->sweep_silent_until_us = clock_now_us() + SWEEP_COMPLAINT_US;
        event_emit(writer_events(writer), (struct event){.kind = EVENT_RETENTION_FAILED}, NULL,
                   "cannot delete some old readings: %s", err.text);
    }
    writer->sweep_us = r > 0 ? clock_now_us() + SWEEP_PAUSE_US : INT64_MAX;
}

static void drain(struct writer *writer)
{
    int64_t give_up_us = clock_now_us() + STOP_PATIENCE_US;
    int failures = 0;
    bool work_left;

    do {
        bool failed = write_queued(writer, writer->site) < 0;
        if (failed && (++failures == STOP_ATTEMPTS || clock_now_us() > give_up_us))
            return;
        pthread_mutex_lock(&writer->queue.lock);
        work_left = failed || writer->queue.filling.size > 0 || writer->tasks;
        pthread_mutex_unlock(&writer->queue.lock);
    } while (work_left);
}

void *writer_run(void *argument)
{
    struct writer *writer = argument;
    struct queue *queue = &writer->queue;

    pthread_mutex_lock(&queue->lock);
    while (!writer->stopping) {
        int64_t now_us = clock_now_us(), write_us = next_write_us(writer);

        if (now_us < MIN(write_us, writer->sweep_us)) {
            writer->busy_since_us = 0;
            thread_condition_wait(&queue->wake, &queue->lock, MIN(write_us, writer->sweep_us));
            continue;
        }

        AUTO_SITE const struct site *site = site_ref(writer->site);
        writer->site_changed = false;
        if (now_us >= write_us && writer->hurry_us != INT64_MAX) {
            writer->hurry_us = INT64_MAX;
            writer->hurried_us = now_us;
        }
        writer->busy_since_us = now_us;
        pthread_mutex_unlock(&queue->lock);

        if (now_us >= write_us)
            write_queued(writer, site);
        sweep(writer, site);
        pthread_mutex_lock(&queue->lock);
    }
    pthread_mutex_unlock(&queue->lock);

    drain(writer);
    return NULL;
}
