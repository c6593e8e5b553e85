/* Carries records from any thread to the writer, in order.
 * push: copies, never waits for the writer; -ENOBUFS when full. It puts a RECORD_CLOCK first if the
 * clock has been stepped or synchronised.
 * take, release: the writer only. It takes all that is queued as one batch, whose bytes count
 * against the capacity until it releases them. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/clock.h"
#include "base/error.h"
#include "model/sample.h"

enum record_kind {
    RECORD_BEGIN,      /* a feed was opened */
    RECORD_SAMPLE,     /* followed by a struct reading for each channel */
    RECORD_MISS,       /* followed by its detail */
    RECORD_RESCHEDULE, /* followed by a struct reschedule */
    RECORD_EVENT,      /* followed by its device and detail, each ending in NUL */
    RECORD_CLOCK,      /* followed by the struct clock_state that later records are dated by */
};

struct record {
    uint32_t size; /* with what follows it; set by the queue */
    uint8_t kind;  /* enum record_kind */
    uint8_t cause; /* of a miss */
    uint8_t event_kind;
    bool new_zero; /* of an event */
    struct feed *feed;
    int64_t due_ms;
    union {
        int64_t ts_ms; /* of a sample or an event */
        int64_t count; /* of a miss */
    };
};

struct queue_batch {
    char *bytes;
    size_t size;
    struct feed *closed; /* feeds that have no record after this batch */
};

struct queue {
    pthread_mutex_t lock; /* the writer guards its own requests with it too */
    pthread_cond_t wake;
    size_t capacity;
    struct queue_batch filling, taken;
    int64_t oldest_us, oldest_taken_us; /* when the first record of each came */
    bool urgent; /* it is filling up, or holds a moved zero, and must not wait for its commit */
    uint64_t lost_polls, lost_events;
    struct clock_follower clock; /* as the last RECORD_CLOCK has it */
};

int queue_init(struct queue *queue, size_t capacity, struct error *err);
void queue_destroy(struct queue *queue);

int queue_push(struct queue *queue, struct record record, const void *tail, size_t tail_size);

/* These two need the lock held. */
void queue_take(struct queue *queue);
void queue_release(struct queue *queue);

static inline const void *record_tail(const struct record *record)
{
    return record + 1;
}
