/* One parcel on its way, on a thread of its own, so that a receiver that hangs holds up nothing.
 * libcurl's multi interface would not do: it blocks while a mail server considers a mail's text.
 * One thread calls all of these. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "forward/notify/outbox.h"
#include "forward/notify/parcel.h"

struct send_job {
    uint64_t *ids; /* of the outbox's entries, in the parcel's order */
    size_t count;
    int64_t started_us;
    bool settled; /* the caller's: it has taken the outcome, or no longer wants it */

    /* The rest is send_job.c's. The thread has its own copy of all that may change. */
    struct parcel parcel;
    struct secrets secrets;
    struct transfer transfer;
    struct outcome outcome;
    pthread_t thread;
    bool running;
    int wake_fd;
    atomic_bool answered, ended;
};

/* `wake_fd` is an eventfd, which is written when there is an outcome and when the thread ends. It,
 * the destination and the recipient must outlast the job. NULL if memory ran out. */
struct send_job *send_job_new(const struct destination *destination, const char *recipient,
                              int wake_fd);

/* Adds the entry's message, which then says so if `folded` earlier ones were left out. */
int send_job_add(struct send_job *job, const struct outbox_entry *entry, size_t folded,
                 struct error *err);

/* A job that cannot start has failed, and has that as its outcome. */
void send_job_start(struct send_job *job, const struct secrets *secrets);
void send_job_fail(struct send_job *job, const struct error *why);

/* NULL until there is one. */
const struct outcome *send_job_outcome(const struct send_job *job);

/* Asks it to end, which takes about a second. */
void send_job_cancel(struct send_job *job);
bool send_job_has_ended(const struct send_job *job);

/* Cancels it, and waits for it to end. */
void send_job_free(struct send_job *job);

DEFINE_CLEANUP(struct send_job *, send_job_free)
