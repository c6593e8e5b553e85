#include "store/write/feed_private.h"

#include <string.h>

#include "base/clock.h"

int feed_new(struct queue *queue, const struct site *site, const struct device *device,
             int64_t first_due_ms, struct feed **feed, struct error *err)
{
    struct part parts[MODEL_MAX_CHANNELS];
    size_t count = layout_parts(device, parts);

    struct feed *made = calloc(1, sizeof(*made) + count * sizeof(made->series[0]));
    if (!made)
        return error_no_memory(err);

    made->queue = queue;
    made->site = site_ref(site);
    made->device = made->owner.device = device;
    made->start = (struct run_start){MIN(clock_utc_ms() + 1, first_due_ms), first_due_ms};
    made->queued_cause = CAUSE_COUNT;
    made->queued_interval_ms = made->change.interval_ms = device->interval_ms;
    made->series_count = count;
    for (size_t i = 0; i < count; i++)
        made->series[i] = (struct series_writer){.part = parts[i], .index = i};

    /* Only a prompt: whichever record comes first begins the feed. */
    queue_push(queue, (struct record){.kind = RECORD_BEGIN, .feed = made}, NULL, 0);
    *feed = made;
    return 0;
}

void feed_free_closed(struct feed *first)
{
    for (struct feed *feed = first, *next; feed; feed = next) {
        next = feed->next_closed;
        site_unref(feed->site);
        free(feed);
    }
}

static bool push_held(struct feed *feed, struct record *held)
{
    static const char detail[] = "the queue was full";

    if (held->feed && queue_push(feed->queue, *held, detail, sizeof(detail)) < 0)
        return false;
    *held = (struct record){0};
    return true;
}

static bool push_change(struct feed *feed)
{
    const struct record record = {.kind = RECORD_RESCHEDULE, .feed = feed};

    if (feed->change_held &&
        queue_push(feed->queue, record, &feed->change, sizeof(feed->change)) < 0)
        return false;
    feed->change_held = false;
    feed->queued_interval_ms = feed->change.interval_ms;
    return true;
}

/* Queues what an earlier full queue held back, which must come before anything newer. */
static bool catch_up(struct feed *feed)
{
    return push_held(feed, &feed->lost) && push_change(feed) &&
           push_held(feed, &feed->lost_since_change);
}

static void hold_lost(struct feed *feed, struct record *lost, int64_t due_ms, int64_t count)
{
    if (!lost->feed)
        *lost = (struct record){
            .kind = RECORD_MISS, .feed = feed, .due_ms = due_ms, .cause = CAUSE_STORAGE};
    lost->count += count;
}

void feed_close(struct feed *feed)
{
    struct queue *queue = feed->queue;

    /* If this fails, the next feed counts those polls as `stopped`. */
    catch_up(feed);
    pthread_mutex_lock(&queue->lock);
    feed->next_closed = queue->filling.closed;
    queue->filling.closed = feed;
    pthread_mutex_unlock(&queue->lock);
}

static bool push_polls(struct feed *feed, struct record record, int64_t count, const void *tail,
                       size_t tail_size)
{
    if (catch_up(feed) && queue_push(feed->queue, record, tail, tail_size) >= 0) {
        feed->queued_cause = record.kind == RECORD_MISS ? record.cause : CAUSE_COUNT;
        return true;
    }

    bool changed = feed->change_held || feed->lost_since_change.feed;
    hold_lost(feed, changed ? &feed->lost_since_change : &feed->lost, record.due_ms, count);
    feed->queued_cause = CAUSE_COUNT;

    pthread_mutex_lock(&feed->queue->lock);
    feed->queue->lost_polls += (uint64_t)count;
    pthread_mutex_unlock(&feed->queue->lock);
    return false;
}

bool feed_sample(struct feed *feed, int64_t due_ms, const struct sample *sample)
{
    struct record record = {
        .kind = RECORD_SAMPLE, .feed = feed, .due_ms = due_ms, .ts_ms = sample->ts_ms};

    return push_polls(feed, record, 1, sample->readings,
                      feed->device->channel_count * sizeof(sample->readings[0]));
}

void feed_miss(struct feed *feed, int64_t due_ms, int64_t count, enum cause cause,
               const char *detail)
{
    struct record record = {.kind = RECORD_MISS,
                            .feed = feed,
                            .due_ms = due_ms,
                            .count = count,
                            .cause = (uint8_t)cause};

    /* An outage keeps the detail of its first poll alone. */
    if (!detail || cause == feed->queued_cause)
        detail = "";
    push_polls(feed, record, count, detail, strlen(detail) + 1);
}

/* Two changes that are both held back become one, and so do the polls lost on either side of the
 * first. */
static void begin_change(struct feed *feed, int64_t next_due_ms)
{
    struct reschedule *change = &feed->change;
    struct record *since = &feed->lost_since_change;

    if (!feed->change_held)
        *change = (struct reschedule){.interval_ms = change->interval_ms};
    if (since->feed) {
        hold_lost(feed, &feed->lost, since->due_ms, since->count);
        change->uneven |= change->interval_ms != feed->queued_interval_ms;
    }
    *since = (struct record){0};
    change->next_due_ms = change->from_ms = next_due_ms;
    feed->change_held = true;
    feed->queued_cause = CAUSE_COUNT;
}

void feed_clock_stepped(struct feed *feed, int64_t step_ms, int64_t next_due_ms)
{
    begin_change(feed, next_due_ms);
    feed->change.stepped = true;
    feed->change.step_ms += step_ms;
    catch_up(feed);
}

void feed_set_pace(struct feed *feed, int64_t from_ms, int64_t interval_ms, int64_t next_due_ms)
{
    begin_change(feed, next_due_ms);
    feed->change.from_ms = from_ms;
    feed->change.interval_ms = interval_ms;
    catch_up(feed);
}
