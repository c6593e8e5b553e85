#include "store/write/writer.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/number.h"
#include "base/text.h"
#include "base/thread.h"
#include "store/write/committer.h"
#include "store/write/feed_private.h"

#define RETRY_US US_PER_S
#define STOP_ATTEMPTS 3
#define STOP_PATIENCE_US (700 * US_PER_MS)
#define SWEEP_PAUSE_US (20 * US_PER_MS)
#define SWEEP_COMPLAINT_US (86400 * US_PER_S)
/* An alarm that flaps must not wear the card out. */
#define HURRY_EVERY_US (100 * US_PER_MS)
#define STUCK_US (300 * US_PER_S)
#define LONGEST_STUCK_US (3600 * US_PER_S)

struct writer {
    struct queue queue;
    struct writer_hooks hooks;
    char *path;
    pthread_t thread;
    struct monitor *_Atomic monitor;
    bool alarms_given;             /* before `monitor` was set */
    _Atomic int64_t busy_since_us; /* 0 while it waits */

    /* Under the queue's lock. */
    const struct site *site;
    struct writer_task *tasks;
    bool site_changed, stopping;
    int64_t hurry_us, hurried_us; /* when an alarm's row is to be committed, and last was */
    struct writer_status status;
    int64_t failing_since_us;

    /* The thread's own. */
    struct committer committer;
    int64_t retry_us, sweep_silent_until_us;
    int64_t sweep_us; /* when retention goes on; INT64_MAX if it waits for the next commit */
};

static int queue_event(void *context, const struct event *event, struct error *err)
{
    struct writer *writer = context;
    char tail[SITE_MAX_NAME + 1 + EVENT_MAX_DETAIL];
    (void)err;

    text_copy(tail, SITE_MAX_NAME + 1, event->device ? event->device : "");
    char *detail = tail + strlen(tail) + 1;
    text_copy(detail, EVENT_MAX_DETAIL, event->detail);
    text_make_printable(detail);

    const struct record record = {.kind = RECORD_EVENT,
                                  .event_kind = (uint8_t)event->kind,
                                  .ts_ms = event->ts_ms,
                                  .new_zero = event->new_zero};
    queue_push(&writer->queue, record, tail, (size_t)(detail - tail) + strlen(detail) + 1);
    event_to_journal(event);
    if (event->new_zero && writer->monitor)
        monitor_new_zero(writer->monitor, event->device, event->kind == EVENT_DIRECTION,
                         event->who ? event->who : "");
    return 0;
}

struct event_sink writer_events(struct writer *writer)
{
    return (struct event_sink){queue_event, writer};
}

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

static void *run(void *argument)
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

static void writer_free(struct writer *writer)
{
    committer_destroy(&writer->committer);
    feed_free_closed(writer->queue.taken.closed);
    feed_free_closed(writer->queue.filling.closed);
    queue_destroy(&writer->queue);
    site_unref(writer->site);
    free(writer->path);
    free(writer);
}
DEFINE_CLEANUP(struct writer *, writer_free)

int writer_start(const struct site *site, const struct writer_hooks *hooks, struct writer **writer,
                 struct error *err)
{
    CLEANUP(writer_free_cleanup) struct writer *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);

    made->site = site_ref(site);
    made->site_changed = true;
    made->sweep_us = made->hurry_us = INT64_MAX;
    made->path = strdup(site->database);
    if (hooks)
        made->hooks = *hooks;
    committer_init(&made->committer, made->path);
    int r = queue_init(&made->queue, (size_t)site->queue_bytes, err);
    if (r < 0 || !made->path)
        return r < 0 ? r : error_no_memory(err);

    /* A damaged log is set aside on the second attempt, and the third makes a new one. */
    r = -EUCLEAN;
    for (int attempt = 0; attempt < 3 && r == -EUCLEAN; attempt++)
        r = committer_open(&made->committer, err);
    if (r == -EBUSY)
        return r;
    if (r == -EMEDIUMTYPE)
        return error_prefix(err, r, "cannot use %s as the log", made->path);
    made->status.damage = made->committer.damage;

    r = thread_start(&made->thread, "writer", run, made, err);
    if (r < 0)
        return r;
    *writer = TAKE(made);
    return 0;
}

int writer_stop(struct writer *writer, struct error *err)
{
    struct queue *queue = &writer->queue;
    int r = 0;

    pthread_mutex_lock(&queue->lock);
    writer->stopping = true;
    pthread_cond_signal(&queue->wake);
    pthread_mutex_unlock(&queue->lock);
    pthread_join(writer->thread, NULL);

    if (writer->status.failing)
        r = error_set(err, -EIO,
                      "%s; the %s held in memory is lost, and the next start will count its polls "
                      "as a `stopped` outage",
                      writer->status.fault.text,
                      size_describe((int64_t)(queue->taken.size + queue->filling.size)).text);
    writer_free(writer);
    return r;
}

void writer_set_site(struct writer *writer, const struct site *site)
{
    pthread_mutex_lock(&writer->queue.lock);
    AUTO_SITE const struct site *previous = writer->site;
    writer->site = site_ref(site);
    writer->site_changed = true;
    pthread_cond_signal(&writer->queue.wake);
    pthread_mutex_unlock(&writer->queue.lock);
}

void writer_attach_alarms(struct writer *writer, struct monitor *monitor)
{
    CLEANUP(alarm_sync_free) struct alarm_sync first = {.monitor = monitor};

    /* On this thread, so that the first poll finds the alarms ready. */
    alarm_sync_collect(&first);
    writer->alarms_given = alarm_sync_give_first(&first, writer->path, writer->site);
    writer->monitor = monitor;
    writer_alarms_changed(writer);
}

void writer_submit(struct writer *writer, struct writer_task *task)
{
    task->next = NULL;
    pthread_mutex_lock(&writer->queue.lock);
    struct writer_task **end = &writer->tasks;
    while (*end)
        end = &(*end)->next;
    *end = task;
    pthread_cond_signal(&writer->queue.wake);
    pthread_mutex_unlock(&writer->queue.lock);
}

static int64_t blind_after_us(const struct site *site)
{
    return blind_after_ms(site->blind_after_ms, site->interval_ms) * US_PER_MS;
}

void writer_get_status(struct writer *writer, struct writer_status *status)
{
    const struct queue *queue = &writer->queue;

    pthread_mutex_lock(&writer->queue.lock);
    const int64_t now_us = clock_now_us();
    const int64_t oldest_us = queue->taken.size > 0     ? queue->oldest_taken_us
                              : queue->filling.size > 0 ? queue->oldest_us
                                                        : now_us;
    const int64_t late_us = oldest_us + writer->site->commit_interval_ms * US_PER_MS;

    *status = writer->status;
    status->uncommitted_us = now_us - oldest_us;
    status->overdue_us = (status->failing ? MIN(writer->failing_since_us, late_us) : late_us) +
                         blind_after_us(writer->site);
    status->lost_polls = queue->lost_polls;
    status->queued_bytes = (int64_t)(queue->taken.size + queue->filling.size);
    status->queue_capacity_bytes = (int64_t)queue->capacity;
    pthread_mutex_unlock(&writer->queue.lock);
}

struct writer_sizes writer_get_sizes(const struct writer *writer)
{
    int64_t capacity_bytes;

    return (struct writer_sizes){.log_bytes = db_file_size(writer->path, ""),
                                 .wal_bytes = db_file_size(writer->path, "-wal"),
                                 .free_bytes = db_file_free_bytes(writer->path, &capacity_bytes)};
}

bool writer_is_alive(struct writer *writer)
{
    const int64_t since_us = writer->busy_since_us;
    struct writer_status status;

    if (since_us == 0 || clock_now_us() - since_us < STUCK_US)
        return true;
    /* A restart loses the queue and stops the alarms, and does nothing for a card that hangs. */
    writer_get_status(writer, &status);
    return clock_now_us() < MIN(status.overdue_us, since_us + LONGEST_STUCK_US) + STUCK_US;
}

int writer_run_offline(const struct site *site, struct writer_task *task, struct error *err)
{
    struct committer committer;

    committer_init(&committer, site->database);
    int r = committer_run(&committer, site, task, err);
    committer_destroy(&committer);
    return r;
}

int feed_open(struct writer *writer, const struct site *site, const struct device *device,
              int64_t first_due_ms, struct feed **feed, struct error *err)
{
    return feed_new(&writer->queue, site, device, first_due_ms, feed, err);
}
