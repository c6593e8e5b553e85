#include "store/write/writer_private.h"

#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/number.h"
#include "base/text.h"
#include "base/thread.h"
#include "store/write/feed_private.h"

/* A damaged log is rebuilt after the second attempt, and the third opens the new one. */
#define DAMAGE_ATTEMPTS 3
#define STUCK_US (300 * US_PER_S)
#define LONGEST_STUCK_US (3600 * US_PER_S)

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

    r = -EUCLEAN;
    for (int attempt = 0; attempt < DAMAGE_ATTEMPTS && r == -EUCLEAN; attempt++)
        r = committer_open(&made->committer, err);
    if (r == -EBUSY)
        return r;
    if (r == -EMEDIUMTYPE)
        return error_prefix(err, r, "cannot use %s as the log", made->path);
    made->status.damage = made->committer.damage;

    r = thread_start(&made->thread, "writer", writer_run, made, err);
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
    const struct site *previous = writer->site;
    writer->site = site_ref(site);
    writer->site_changed = true;
    pthread_cond_signal(&writer->queue.wake);
    pthread_mutex_unlock(&writer->queue.lock);
    site_unref(previous);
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
    for (int attempt = 1; attempt < DAMAGE_ATTEMPTS && r == -EUCLEAN && !committer.file.db;
         attempt++)
        r = committer_run(&committer, site, task, err);
    committer_destroy(&committer);
    return r;
}

int feed_open(struct writer *writer, const struct site *site, const struct device *device,
              int64_t first_due_ms, struct feed **feed, struct error *err)
{
    return feed_new(&writer->queue, site, device, first_due_ms, feed, err);
}
