/* One destination's thread: it takes a turn each tick of a second or less, and at once when `live`
 * has news. It retries with back-off, and keeps the destination's state file. Senders share nothing
 * but the configuration and `live`, so none can delay another. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

#include "delivery/state_file.h"
#include "forward/live_alarms.h"
#include "forward/secrets.h"

struct sender;

/* What came of an attempt that did not fail. It starts zeroed. */
struct attempt {
    bool waiting;        /* nothing was tried, so the delivery status is as it was */
    bool delivered;      /* the destination took something */
    bool more;           /* there is a backlog: go on at once */
    int64_t complete_ms; /* with a backlog, how far it has got; 0 if unknown */
};

/* What one kind of destination does. */
struct sender_kind {
    size_t state_bytes; /* of sender->state, which starts zeroed */
    int64_t longest_pause_us;
    /* The position that the state keeps, from and to the state file's JSON. store() gives JSON's
     * null before the first start, and NULL if memory ran out. clear() frees what the state holds.
     * All three are NULL for a kind that has no position. */
    int (*load)(struct sender *sender, json_t *position, struct error *err);
    json_t *(*store)(const struct sender *sender);
    void (*clear)(struct sender *sender);
    /* Runs each tick, in back-off too, and uses no network. Returning 1 ends the back-off. */
    int (*collect)(struct sender *sender, struct error *err);
    int (*deliver)(struct sender *sender, struct attempt *attempt, struct error *err);
    /* After a failure, and at the end. This and collect() may be NULL. */
    void (*hang_up)(struct sender *sender);
    /* For --test. It leaves the position alone, and may run beside the service. */
    int (*trial)(struct sender *sender, struct error *err);
};

struct sender {
    const struct site *site;
    const struct sender_kind *kind;
    struct destination destination;
    struct state_file state_file;
    struct secrets secrets;   /* read before deliver() and trial(), and again after a failure */
    void *state;              /* the kind's */
    int stop_fd;              /* readable once the program is stopping */
    struct live_alarms *live; /* set before sender_start(); NULL in a trial */
    struct delivery_status delivery_status;
    int64_t saved_ms; /* when the state file was last written */

    /* The rest is sender.c's. */
    pthread_t thread;
    bool started;
    int lock_fd;
    bool changed, urgent, unsaved;
    int64_t complained_us;
    int complained_code;
};

/* `index` is as for state_file_at(). */
int sender_new(const struct site *site, size_t index, int stop_fd, struct sender **sender,
               struct error *err);
void sender_free(struct sender *sender);

/* Takes the state file, and starts the thread. */
int sender_start(struct sender *sender, struct error *err);

/* Once stop_fd is readable. False if the thread is still inside a library's call at that time. */
bool sender_join(struct sender *sender, int64_t until_us);

int sender_trial(struct sender *sender, struct error *err);

/* For each kind: writes the state file now. A failure is logged, and stops nothing. */
void sender_save(struct sender *sender);

/* For each kind: waits for poll() events on `fd`, which may be -1. Returns them, or -ETIMEDOUT, or
 * -ECANCELED once the program is stopping. */
int sender_wait(const struct sender *sender, int fd, short events, int64_t until_us);
bool sender_is_stopping(const struct sender *sender);

DEFINE_CLEANUP(struct sender *, sender_free)
#define AUTO_SENDER CLEANUP(sender_free_cleanup)
