/* One destination's thread: it looks at the log each tick of a second or less, retries with
 * back-off, and keeps the destination's state file. Jobs share nothing but the configuration, so
 * none can delay another. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

#include "forward/secrets.h"
#include "store/forward/state_file.h"

struct job;

/* What came of an attempt that did not fail. It starts zeroed. */
struct attempt {
    bool waiting;        /* nothing was tried, so the delivery status is as it was */
    bool delivered;      /* the destination took something */
    bool more;           /* there is a backlog: go on at once */
    int64_t complete_ms; /* with a backlog, how far it has got; 0 if unknown */
};

/* What one kind of destination does. */
struct duty {
    size_t state_bytes; /* of job->state, which starts zeroed */
    int64_t longest_pause_us;
    /* Runs each tick, in back-off too, and uses no network. Returning 1 ends the back-off. */
    int (*collect)(struct job *job, struct error *err);
    int (*deliver)(struct job *job, struct attempt *attempt, struct error *err);
    /* After a failure, and at the end. This and collect() may be NULL. */
    void (*hang_up)(struct job *job);
    /* For --test. It leaves the position alone, and may run beside the service. */
    int (*trial)(struct job *job, struct error *err);
};

struct job {
    const struct site *site;
    const struct duty *duty;
    struct destination destination;
    struct state_file state_file;
    struct secrets secrets; /* read before deliver() and trial(), and again after a failure */
    json_t *position;       /* the duty's, kept in the state file; NULL before the first start */
    void *state;
    int stop_fd; /* readable once the program is stopping */
    struct delivery_status delivery_status;
    int64_t saved_ms; /* when the state file was last written */

    /* The rest is job.c's. */
    pthread_t thread;
    bool started;
    int lock_fd;
    bool changed, urgent, unsaved;
    int64_t complained_us;
    int complained_code;
};

/* `index` is as for state_file_at(). */
int job_new(const struct site *site, size_t index, int stop_fd, struct job **job,
            struct error *err);
void job_free(struct job *job);

/* Takes the state file, and starts the thread. */
int job_start(struct job *job, struct error *err);

/* Once stop_fd is readable. False if the thread is still inside a library's call at that time. */
bool job_join(struct job *job, int64_t until_us);

int job_trial(struct job *job, struct error *err);

/* For duties: writes the state file now. A failure is logged, and stops nothing. */
void job_save(struct job *job);

/* For duties: waits for poll() events on `fd`, which may be -1. Returns them, or -ETIMEDOUT, or
 * -ECANCELED once the program is stopping. */
int job_wait(const struct job *job, int fd, short events, int64_t until_us);
bool job_is_stopping(const struct job *job);

DEFINE_CLEANUP(struct job *, job_free)
#define AUTO_JOB CLEANUP(job_free_cleanup)
