/* One destination's thread: it takes a turn each tick of a second or less, and at once when `live`
 * has news. It retries with back-off, and keeps the destination's state file. Senders share nothing
 * but the configuration, `live` and `stuck_reds`, so none can delay another. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

#include "delivery/state_file.h"
#include "forward/live/live_alarms.h"
#include "forward/notify/stuck_reds.h"
#include "forward/secrets.h"
#include "forward/state_saver.h"

struct sender;

/* What came of an attempt that did not fail. It starts zeroed. */
struct attempt {
    bool waiting;        /* nothing was tried, so the delivery status is as it was */
    bool delivered;      /* the destination took something */
    bool more;           /* there is a backlog: go on at once */
    int64_t complete_ms; /* with a backlog, how far it has got; 0 if unknown */
};

/* The last failure that the journal was told of. Zeroed, there is none. */
struct complaint {
    int64_t logged_us;
    int code;
};

/* What one kind of destination does. */
struct sender_kind {
    size_t state_bytes; /* of sender->state, which starts zeroed */
    int (*prepare)(struct sender *sender, struct error *err); /* before all else; may be NULL */
    /* The position that the state keeps, from and to the state file's JSON. store() gives JSON's
     * null before the first start, and NULL if memory ran out. clear() frees what the state holds.
     * All three are NULL for a kind that has no position. */
    int (*load)(struct sender *sender, json_t *position, struct error *err);
    json_t *(*store)(const struct sender *sender);
    void (*clear)(struct sender *sender);
    /* A kind that sends one thing at a time has the next three, and sender.c does its back-off.
     * collect() may be NULL; it runs each tick, in back-off too, and uses no network. */
    int64_t longest_pause_us;
    int (*collect)(struct sender *sender, struct error *err);
    int (*deliver)(struct sender *sender, struct attempt *attempt, struct error *err);
    /* Any other has these two, and records its own failures and successes. take_turn() returns when
     * it wants the next, if that is before the next tick. finish() precedes the last save. */
    int64_t (*take_turn)(struct sender *sender);
    void (*finish)(struct sender *sender);
    /* After deliver() has failed, and at the end. May be NULL. */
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
    struct stuck_reds *stuck_reds; /* likewise */
    int wake_fd;                   /* an eventfd: any thread may write it to bring on a turn */
    struct delivery_status delivery_status;
    struct state_saver *saver; /* set by sender_start() */
    bool urgent;               /* the state file is to be written after this turn */

    /* The rest is for sender.c and sender_status.c. */
    pthread_t thread;
    bool started;
    bool changed;
    int64_t saved_ms;
    struct complaint complaint;
    int64_t pause_us, paused_until_us;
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

/* For each kind: has the state file written, and does not wait for that. */
void sender_save(struct sender *sender);

/* For each kind: reads the secrets again. After a failure, the old ones stay. */
int sender_read_secrets(struct sender *sender, struct error *err);

/* For take_turn(). A failure is logged when it begins, when its code changes, and then hourly; but
 * not at all if `complaint` is NULL. */
void sender_record_failure(struct sender *sender, struct complaint *complaint, int code,
                           struct error *err);
void sender_record_success(struct sender *sender, const struct attempt *attempt);

/* How long a destination may be out of reach before the others are told. */
int64_t sender_blind_after_us(const struct sender *sender);

/* For each kind: waits for poll() events on `fd`, which may be -1. Returns them, or -ETIMEDOUT, or
 * -ECANCELED once the program is stopping. */
int sender_wait(const struct sender *sender, int fd, short events, int64_t until_us);

DEFINE_CLEANUP(struct sender *, sender_free)
#define AUTO_SENDER CLEANUP(sender_free_cleanup)
