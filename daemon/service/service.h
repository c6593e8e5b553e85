/* The running daemon's state. It is the main thread's. */
#pragma once

#include <stdatomic.h>
#include <systemd/sd-event.h>

#include "base/json.h"
#include "base/wakeup.h"
#include "poll/poller.h"
#include "store/write/writer.h"

struct service {
    sd_event *loop;
    const struct site *site;       /* as last loaded */
    const struct site *first_site; /* whose `database`, `socket` and `queue_size` are in use */
    int64_t started_ms;
    const char *last_good;     /* where a copy of `site` is kept, or NULL */
    struct error reload_fault; /* why the file was last refused; empty if it was not */
    struct error volatility;   /* why the database will not last; empty if it will */

    struct wakeup changed; /* woken by any thread whose state has changed */
    struct writer *writer;
    struct monitor *monitor;
    sd_event_source *alarm_timer;
    uint64_t pace_version; /* the monitor's, when the buses were last woken for it */
    bool storage_overdue, storage_stalled; /* see fault_watch.c */
    atomic_bool storage_in_doubt;          /* so the next commit is a change */
    struct event_sink events;              /* the writer's */
    /* In the order of site->buses. None is NULL unless the loop has been told to exit. A poller may
     * have a bus of an earlier configuration, with the same devices in the same order. */
    struct poller **pollers;
    bool synchronised_at_commit; /* the writer thread's */
    struct clock_watch *clock;
    struct notifier *notifier;
    struct verifier *verifier;
};

static inline struct poller *service_poller(const struct service *service, const struct bus *bus)
{
    return service->pollers[bus - service->site->buses];
}

static inline size_t device_index(const struct device *device)
{
    return (size_t)(device - device->bus->devices);
}
