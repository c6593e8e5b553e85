/* Both ends of a feed. */
#pragma once

#include "store/write/feed.h"
#include "store/write/outages.h"
#include "store/write/queue.h"
#include "store/write/series.h"

/* What the writer knows of a feed that it could not read back from the log. */
struct feed_memory {
    bool begun;
    uint64_t stepped_parts; /* a bit for each part with no row since the clock was stepped */
    uint64_t log_number;    /* of the log that `outages` speaks of */
    struct device_outages outages;
};

struct feed {
    struct queue *queue;
    const struct site *site;
    const struct device *device;
    struct run_start start;
    struct feed *next_closed;

    /* The polling thread's: what a full queue has not yet taken. */
    struct record lost, lost_since_change;
    struct reschedule change; /* the newest, which comes between those two if it is held */
    bool change_held;
    int64_t queued_interval_ms; /* as the writer will have it, without what is held */
    enum cause queued_cause;    /* of the last record; CAUSE_COUNT if that was no miss */

    /* The writer's. */
    struct feed_memory working, committed;
    bool touched; /* in this transaction */
    struct feed *next_touched;
    uint64_t generation; /* at which `owner` and `series` were read from the log */
    struct series_owner owner;
    size_t series_count;
    struct series_writer series[];
};

int feed_new(struct queue *queue, const struct site *site, const struct device *device,
             int64_t first_due_ms, struct feed **feed, struct error *err);

/* Frees a batch's list of closed feeds. */
void feed_free_closed(struct feed *first);
