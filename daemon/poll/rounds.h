/* Carries out a bus's schedule: keeps the port open, reads the instruments, gives every sample to
 * the alarms, and reports every slot to the log as a sample or a miss. For the bus's thread, once
 * that has started. */
#pragma once

#include "poll/bus_health.h"
#include "poll/schedule.h"
#include "store/write/feed.h"

struct polled_device {
    struct feed *feed;
    int64_t paused_until_ms;
    bool paused_in_this_boot; /* so that time is by the clock as it is now set */
    int64_t slow_due_ms;      /* INT64_MAX if it has no slow channels */
    enum cause cause;         /* of its last failure, which its unused slots share */
    char fault[256];
};

struct rounds {
    const struct bus *bus;
    struct monitor *monitor;
    struct writer *writer;
    struct wire *wire;
    struct port *port;
    struct bus_health *health;
    struct schedule schedule;
    struct instrument **instruments; /* these two, and the schedule, follow bus->devices */
    struct polled_device *members;

    bool link_down;
    int64_t reopen_us, reopen_pause_us;
    int64_t heard_us; /* when the port was opened, or a device last answered */
    int64_t busy_us;
    uint64_t pace_version; /* the monitor's, when its paces were last taken */
};

/* Call rounds_destroy() even if it fails. With `insist`, a port that is held is a failure. */
int rounds_init(struct rounds *rounds, const struct site *site, const struct bus *bus,
                const struct poller_options *options, bool insist, struct error *err);
void rounds_destroy(struct rounds *rounds);

/* Follows the clock and the alarms' paces, ends pauses and reopens a port that is down. Then gives
 * the next turn. */
struct turn rounds_plan(struct rounds *rounds);

/* Takes a turn other than a rest. */
void rounds_take(struct rounds *rounds, struct turn turn);

/* 0 resumes. */
void rounds_pause(struct rounds *rounds, size_t index, int64_t until_ms);
