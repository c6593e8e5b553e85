#include "service/notifier.h"

#include <inttypes.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "service/status_line.h"

struct notifier {
    struct service *service;
    bool managed;
    struct status_line sent;
    sd_event_source *watchdog;
    uint64_t ping_every_us;
    bool stuck;
};

/* True if every thread makes progress; otherwise names one that does not. */
static bool all_alive(const struct service *service, struct error *which)
{
    if (!writer_is_alive(service->writer)) {
        error_write(which, "the writer of the log");
        return false;
    }
    for (size_t i = 0; i < service->site->bus_count; i++) {
        if (!poller_is_alive(service->pollers[i])) {
            error_write(which, "the thread of bus %s", service->site->buses[i].name);
            return false;
        }
    }
    return true;
}

static int on_watchdog(sd_event_source *source, uint64_t now_us, void *context)
{
    (void)now_us;
    struct notifier *notifier = context;
    struct error which;
    bool alive = all_alive(notifier->service, &which);
    if (alive)
        sd_notify(0, "WATCHDOG=1");

    if (!alive && !notifier->stuck)
        event_emit(notifier->service->events, (struct event){.kind = EVENT_STUCK}, NULL,
                   "%s is stuck; unless it recovers, the watchdog will restart plumbd", which.text);
    else if (alive && notifier->stuck)
        event_emit(notifier->service->events, (struct event){.kind = EVENT_UNSTUCK}, NULL,
                   "every thread is running again");
    notifier->stuck = !alive;

    int r = sd_event_source_set_time_relative(source, notifier->ping_every_us);
    return r < 0 ? r : sd_event_source_set_enabled(source, SD_EVENT_ONESHOT);
}

int notifier_new(struct service *service, struct notifier **notifier, struct error *err)
{
    AUTO_FREE struct notifier *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->service = service;
    made->managed = getenv("NOTIFY_SOCKET") != NULL;

    uint64_t limit_us;
    if (sd_watchdog_enabled(0, &limit_us) > 0) {
        made->ping_every_us = limit_us / 2;
        int r = sd_event_add_time_relative(service->loop, &made->watchdog, CLOCK_MONOTONIC, 0,
                                           MAX(limit_us / 64, 1), on_watchdog, made);
        if (r < 0)
            return error_errno(err, r, "cannot start the watchdog's timer");
    }
    *notifier = TAKE(made);
    return 0;
}

void notifier_free(struct notifier *notifier)
{
    if (notifier)
        sd_event_source_disable_unref(notifier->watchdog);
    free(notifier);
}

void notifier_update(struct notifier *notifier)
{
    if (!notifier->managed)
        return;
    const struct status_line line = service_status_line(notifier->service);
    if (strcmp(line.text, notifier->sent.text) != 0 && sd_notifyf(0, "STATUS=%s", line.text) >= 0)
        notifier->sent = line;
}

void notifier_ready(struct notifier *notifier)
{
    notifier_update(notifier);
    sd_notify(0, "READY=1");
}

void notify_reloading(void)
{
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRId64, clock_now_us());
}

void notify_stopping(void)
{
    sd_notify(0, "STOPPING=1\nSTATUS=not polling");
}

void notify_failure(const char *reason)
{
    struct status_line line;
    text_copy(line.text, sizeof(line.text), reason);
    text_make_printable(line.text);
    sd_notifyf(0, "STATUS=%s", line.text);
}
