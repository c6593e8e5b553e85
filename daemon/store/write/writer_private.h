/* What writer.c, which other threads call, shares with writer_thread.c. */
#pragma once

#include <stdatomic.h>

#include "store/write/committer.h"
#include "store/write/writer.h"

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

/* The thread, whose argument is the writer. */
void *writer_run(void *argument);
