#include "store/write/queue.h"

#include <string.h>
#include <sys/mman.h>

#include "base/clock.h"
#include "base/thread.h"

/* Events may go this far past the capacity, so that a full queue still records why it is full. One
 * that moves a zero may go twice as far: without it the log would show a false step. */
#define EVENT_RESERVE ((size_t)64 * 1024)

/* Memory that a batch used beyond this is given back. */
#define RESIDENT_BYTES ((size_t)256 * 1024)

static size_t mapped_size(const struct queue *queue)
{
    return queue->capacity + 2 * EVENT_RESERVE;
}

/* Pages cost nothing until they are touched, so a healthy queue takes a few of them. */
static char *map_buffer(const struct queue *queue)
{
    void *bytes =
        mmap(NULL, mapped_size(queue), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    if (bytes == MAP_FAILED)
        return NULL;
    madvise(bytes, mapped_size(queue), MADV_NOHUGEPAGE);
    return bytes;
}

int queue_init(struct queue *queue, size_t capacity, struct error *err)
{
    *queue = (struct queue){.capacity = capacity};
    pthread_mutex_init(&queue->lock, NULL);
    thread_condition_init(&queue->wake);
    queue->filling.bytes = map_buffer(queue);
    queue->taken.bytes = map_buffer(queue);
    if (!queue->filling.bytes || !queue->taken.bytes)
        return error_set(err, -ENOMEM, "out of memory for the queue; lower `queue_size`");
    return 0;
}

void queue_destroy(struct queue *queue)
{
    if (queue->filling.bytes)
        munmap(queue->filling.bytes, mapped_size(queue));
    if (queue->taken.bytes)
        munmap(queue->taken.bytes, mapped_size(queue));
    pthread_cond_destroy(&queue->wake);
    pthread_mutex_destroy(&queue->lock);
}

static uint32_t record_size(size_t tail_size)
{
    return (uint32_t)roundup(sizeof(struct record) + tail_size, sizeof(int64_t));
}

static void append(struct queue_batch *batch, struct record record, const void *tail,
                   size_t tail_size)
{
    record.size = record_size(tail_size);
    memcpy(batch->bytes + batch->size, &record, sizeof(record));
    if (tail_size > 0)
        memcpy(batch->bytes + batch->size + sizeof(record), tail, tail_size);
    batch->size += record.size;
}

/* A change of synchronisation comes with an event, so only then is the kernel asked. */
static void follow_clock(struct queue *queue, bool ask)
{
    struct clock_state *since = &queue->clock.since;
    const struct clock_state before = *since;

    clock_follow(&queue->clock);
    struct clock_state state = *since;
    if (ask && !state.synchronised) {
        const struct clock_state now = clock_read();
        if (now.synchronised && !clock_is_step(now.offset_ms - state.offset_ms)) {
            since->synchronised = true;
            state = now;
        }
    }
    if (state.offset_ms == before.offset_ms && state.uptime_ms == before.uptime_ms &&
        state.synchronised == before.synchronised)
        return;
    append(&queue->filling, (struct record){.kind = RECORD_CLOCK}, &state, sizeof(state));
    /* A power cut before the commit would lose the true time for good. */
    queue->urgent |= state.synchronised;
}

int queue_push(struct queue *queue, struct record record, const void *tail, size_t tail_size)
{
    size_t limit = queue->capacity;

    if (record.kind == RECORD_EVENT)
        limit += record.new_zero ? 2 * EVENT_RESERVE : EVENT_RESERVE;
    const size_t room = record_size(sizeof(struct clock_state)) + record_size(tail_size);

    pthread_mutex_lock(&queue->lock);
    struct queue_batch *batch = &queue->filling;
    bool fits = queue->taken.size + batch->size + room <= limit;
    bool wake = false;

    if (fits) {
        bool first = batch->size == 0;
        bool was_urgent = queue->urgent;

        follow_clock(queue, record.kind == RECORD_EVENT);
        if (record.kind == RECORD_EVENT || record.kind == RECORD_SAMPLE)
            record.ts_ms = clock_restate(&queue->clock, record.ts_ms);
        append(batch, record, tail, tail_size);
        if (first)
            queue->oldest_us = clock_now_us();
        queue->urgent |= record.new_zero || batch->size > queue->capacity / 4;
        wake = first || was_urgent != queue->urgent;
    } else if (record.kind == RECORD_EVENT) {
        queue->lost_events++;
    }
    pthread_mutex_unlock(&queue->lock);

    if (wake)
        pthread_cond_signal(&queue->wake);
    return fits ? 0 : -ENOBUFS;
}

void queue_take(struct queue *queue)
{
    struct queue_batch empty = queue->taken;

    queue->oldest_taken_us = queue->oldest_us;
    queue->taken = queue->filling;
    queue->filling = empty;
    queue->urgent = false;
}

void queue_release(struct queue *queue)
{
    struct queue_batch *batch = &queue->taken;

    if (batch->size > RESIDENT_BYTES)
        madvise(batch->bytes + RESIDENT_BYTES, batch->size - RESIDENT_BYTES, MADV_DONTNEED);
    batch->size = 0;
    batch->closed = NULL;
}
