/* One address of a mail destination, or the whole of a webhook or a command: what it lacks, what is
 * on its way to it, and how it has been answering. Recipients do not wait for each other. */
#pragma once

#include "forward/notify/mail_limit.h"
#include "forward/notify/send_job.h"
#include "forward/sender.h"

#define RECIPIENT_MOST_JOBS 32

struct queued {
    struct outbox_entry *entry;
    struct outbox_copy *copy;
};

/* The messages about one alarm that the recipient lacks, oldest first. */
struct alarm_queue {
    struct queued *messages;
    size_t count;
};

struct recipient {
    const struct destination *destination;
    const char *address; /* "" unless it is mail */
    struct alarm_queue *queues;
    size_t queue_count;
    struct send_job *jobs[RECIPIENT_MOST_JOBS];
    size_t job_count;

    uint64_t deliveries;
    int64_t failing_since_us; /* 0 unless it has failed since its last delivery */
    int64_t hold_until_us;    /* it asked for no transfer before this */
    int64_t put_back_us;      /* when its refused reds are next tried */
    unsigned last_group;
    struct error error;   /* the last failure since its last delivery, or "" */
    struct error problem; /* the same, once other destinations should be told */
    struct complaint complaint;
    struct mail_limit mail_limit;
};

/* Lists `queues` afresh. They point into the outbox, so this is due after any entry or copy was
 * added, removed or done. */
int recipient_list_queues(struct recipient *recipient, struct outbox *outbox, struct error *err);

/* NULL if the recipient no longer lacks that entry. */
struct queued *recipient_find(const struct recipient *recipient, uint64_t id);

/* The first of the queue's most urgent messages. */
struct queued *alarm_queue_most_urgent(const struct alarm_queue *queue);

/* Marks the job as settled, and its messages as no longer carried by it. */
void recipient_release_job(struct recipient *recipient, struct send_job *job);

/* Cancels and releases each job that carries this entry. */
void recipient_cancel(struct recipient *recipient, uint64_t id);

/* Frees the jobs that are settled and have ended. */
void recipient_sweep_jobs(struct recipient *recipient);

/* Waits for its jobs to end. */
void recipient_clear(struct recipient *recipient);
