/* Decides when plumbd has been away for too long, and when it is truly back. It has no clock of its
 * own, and can be saved, so that restarting the forwarder does not start the count again. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/json.h"

struct daemon_watch {
    bool answering;
    bool unobserved;    /* the forwarder has not looked since it was started or frozen */
    int64_t run;        /* tells the run that answered last from any other; 0 if it has ended */
    int64_t run_us;     /* when that run first answered */
    int64_t silent_us;  /* since when it has not answered */
    int64_t trouble_us; /* since when no run has been steady; 0 if one is */
    int64_t missed_us;  /* the length of the earlier silences since then */
    int64_t runs;       /* that have begun since then */
    int64_t raised_ms;  /* when the fault began; 0 if there is none */
};

/* Goes on from what was saved, which may be NULL. Times that are still to come are from an earlier
 * boot, and then only an open fault counts. */
struct daemon_watch daemon_watch_start(const json_t *saved, int64_t now_us);
/* NULL if memory ran out. */
json_t *daemon_watch_to_json(const struct daemon_watch *watch);

/* `run` is not 0. */
void daemon_watch_heard(struct daemon_watch *watch, int64_t run, int64_t now_us);
/* `ended` is false for a daemon that is there, but silent. */
void daemon_watch_missed(struct daemon_watch *watch, bool ended, int64_t since_us);

/* Begins or ends the fault, if it is time to. */
void daemon_watch_judge(struct daemon_watch *watch, int64_t limit_us, int64_t now_us,
                        int64_t now_ms);

bool daemon_watch_is_crash_loop(const struct daemon_watch *watch);
