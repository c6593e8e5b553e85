/* A bus's thread: it owns the port, polls on schedule and accounts for every poll. It reports each
 * fault's start and end as an event. These functions are for the main thread, and none waits for
 * the line. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "drivers/instrument.h"
#include "model/site.h"
#include "store/write/writer.h"

struct poller;

enum device_state {
    DEVICE_STARTING,
    DEVICE_ONLINE,
    DEVICE_OFFLINE,
};

struct device_status {
    enum device_state state;
    int64_t since_ms;        /* of that state */
    int64_t paused_until_ms; /* 0 if it is not paused */
    int64_t pace_ms;         /* the interval in force */
    int64_t answered_ms;     /* its last reading; 0 if none in this run */
    uint64_t polls;          /* logged */
    uint64_t missed[CAUSE_COUNT];
    enum cause cause; /* while it is offline */
    char fault[256];  /* why it is offline, or which channels it refuses; else empty */
};

struct bus_status {
    bool open;
    bool overrun;    /* it cannot keep up with its intervals */
    char fault[256]; /* why it is not open */
    int64_t busy_us; /* spent polling, out of running_us */
    int64_t running_us;
    struct port_counters counters;
};

/* What a job may use, on the bus's thread. With the daemon stopped, plumbctl makes its own. */
struct bus_access {
    const struct bus *bus;
    struct wire *wire;                     /* its port may be closed */
    struct instrument *const *instruments; /* in the order of bus->devices */
};

/* Work for the bus's thread, in steps between polls. Jobs on one bus take turns. */
struct poller_job {
    /* Does a transaction or a few. Returns true to be called again, not before resume_us. */
    bool (*step)(struct poller_job *job, const struct bus_access *access);
    /* Called once, on the bus's thread: after the last step, or with `stopped` if the poller ends
     * first. The job is the caller's again from then on. */
    void (*done)(struct poller_job *job, const struct bus_access *access, bool stopped);
    int64_t resume_us;
    struct poller_job *next; /* the poller's */
};

struct poller_options {
    struct writer *writer;
    struct monitor *monitor;
    const int64_t *paused_until_ms;  /* for each device; may be NULL */
    const bool *paused_in_this_boot; /* the same */
    /* Called on the bus's thread when a device's or the bus's state changes. */
    void (*changed)(void *context);
    void *context;
};

/* Keeps a reference to `site`. An absent port is no failure: it is opened when it appears. A serial
 * port that another program holds is one (-EBUSY) if `insist` is set. */
int poller_start(const struct site *site, const struct bus *bus,
                 const struct poller_options *options, bool insist, struct poller **poller,
                 struct error *err);

/* Asks it to stop, abandoning any transaction. Ask them all before freeing any. */
void poller_stop(struct poller *poller);

/* Stops it, waits for the thread and frees it. */
void poller_free(struct poller *poller);

const struct bus *poller_bus(const struct poller *poller);
void poller_get_status(struct poller *poller, struct bus_status *status);
void poller_get_device(struct poller *poller, size_t index, struct device_status *status);

/* 0 resumes. When the time comes the poller resumes by itself, with an event. */
void poller_pause(struct poller *poller, size_t index, int64_t until_ms);

void poller_submit(struct poller *poller, struct poller_job *job);

/* Makes it look now at the clock, which may have been stepped, and at the pace that the alarms ask
 * for. */
void poller_wake(struct poller *poller);

/* False if the thread is long past the end of whatever it last began. */
bool poller_is_alive(const struct poller *poller);

const char *device_state_name(enum device_state state);
