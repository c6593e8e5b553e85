#include "poll/bus_health.h"

#include <pthread.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "base/timetext.h"

/* The journal gets this many faults of one subject in a row, and then one in each period. `events`
 * gets them all. */
#define FAULTS_IN_A_BURST 5
#define FAULT_PERIOD_US (600 * US_PER_S)

/* A bus is overrun after this many overruns, none further from the last than the calm that ends it.
 */
#define OVERRUNS_TO_REPORT 3
#define SHORTEST_CALM_US (5 * US_PER_S)

/* A fault that comes and goes. */
struct recurring_fault {
    bool active; /* its start was reported, and its end is owed */
    bool muted;  /* kept out of the journal */
    int64_t since_us;
    int64_t paid_until_us; /* each report moves this on by a period */
};

struct device_health {
    struct device_status status;
    struct recurring_fault offline, refusal;
    bool refusal_in_every_poll; /* and not only in those with the slow channels */
};

struct bus_health {
    const struct bus *bus;
    struct poller_options options;
    struct event_sink events;
    pthread_mutex_t lock; /* of each status, for readers; the bus's thread reads without it */
    struct bus_status status;
    int64_t started_us;
    struct recurring_fault link, overrun;
    unsigned overruns;
    int64_t calm_at_us;
    struct device_health devices[];
};

int bus_health_new(const struct bus *bus, const struct poller_options *options,
                   struct bus_health **health, struct error *err)
{
    struct bus_health *made =
        calloc(1, sizeof(*made) + bus->device_count * sizeof(made->devices[0]));
    if (!made)
        return error_no_memory(err);

    made->bus = bus;
    made->options = *options;
    made->events = writer_events(options->writer);
    made->started_us = clock_now_us();
    pthread_mutex_init(&made->lock, NULL);
    for (size_t i = 0; i < bus->device_count; i++)
        made->devices[i].status = (struct device_status){.since_ms = clock_utc_ms(),
                                                         .pace_ms = bus->devices[i].interval_ms};
    *health = made;
    return 0;
}

void bus_health_free(struct bus_health *health)
{
    pthread_mutex_destroy(&health->lock);
    free(health);
}

void bus_health_changed(const struct bus_health *health)
{
    if (health->options.changed)
        health->options.changed(health->options.context);
}

/* `device` may be NULL. A muted fault is kept out of the journal. */
static struct event event_about(const struct bus_health *health, const struct device *device,
                                enum event_kind kind, bool muted)
{
    return (struct event){.kind = kind,
                          .bus = health->bus->name,
                          .device = device ? device->name : NULL,
                          .priority = muted ? LOG_DEBUG : 0};
}

/* These two return whether it is muted. */
static bool fault_begin(struct recurring_fault *fault, const struct bus_health *health,
                        const struct device *device)
{
    int64_t now_us = clock_now_us();
    bool was_muted = fault->muted;

    fault->active = true;
    fault->since_us = now_us;
    fault->muted = fault->paid_until_us - now_us > (FAULTS_IN_A_BURST - 1) * FAULT_PERIOD_US;
    if (!fault->muted)
        fault->paid_until_us = MAX(fault->paid_until_us, now_us) + FAULT_PERIOD_US;
    if (fault->muted && !was_muted)
        log_about(LOG_WARNING,
                  (struct log_subject){health->bus->name, device ? device->name : NULL, NULL},
                  "%s: a fault keeps coming and going; see `plumbctl events` for each time",
                  device ? device->name : health->bus->name);
    return fault->muted;
}

static bool fault_end(struct recurring_fault *fault)
{
    fault->active = false;
    return fault->muted;
}

static struct time_text fault_length(const struct recurring_fault *fault)
{
    return duration_describe((clock_now_us() - fault->since_us) / US_PER_MS);
}

static void set_state(struct bus_health *health, size_t index, enum device_state state,
                      enum cause cause, const char *fault)
{
    struct device_status *status = &health->devices[index].status;
    bool changed = status->state != state || !status->fault[0] != !fault[0];

    pthread_mutex_lock(&health->lock);
    if (status->state != state)
        status->since_ms = clock_utc_ms();
    status->state = state;
    status->cause = cause;
    text_copy(status->fault, sizeof(status->fault), fault);
    pthread_mutex_unlock(&health->lock);
    if (changed)
        bus_health_changed(health);
}

void bus_health_answered(struct bus_health *health, size_t index, const struct poll_result *result,
                         bool slow)
{
    const struct device *device = &health->bus->devices[index];
    struct device_health *known = &health->devices[index];
    const char *refused = result->refused.text;

    if (known->offline.active)
        event_emit(health->events,
                   event_about(health, device, EVENT_ONLINE, fault_end(&known->offline)), NULL,
                   "online again after %s", fault_length(&known->offline).text);

    if (*refused && !known->refusal.active) {
        known->refusal_in_every_poll = false;
        event_emit(health->events,
                   event_about(health, device, EVENT_CHANNELS_REFUSED,
                               fault_begin(&known->refusal, health, device)),
                   NULL, "%s", refused);
    }
    if (*refused) {
        known->refusal_in_every_poll |= !slow;
    } else if (known->refusal.active && (slow || known->refusal_in_every_poll)) {
        event_emit(health->events,
                   event_about(health, device, EVENT_CHANNELS_RESTORED, fault_end(&known->refusal)),
                   NULL, "all channels are read again after %s",
                   fault_length(&known->refusal).text);
    } else if (known->refusal.active && known->status.state == DEVICE_ONLINE) {
        return;
    }
    set_state(health, index, DEVICE_ONLINE, CAUSE_TIMEOUT, refused);
}

void bus_health_offline(struct bus_health *health, size_t index, enum cause cause, const char *why)
{
    const struct device *device = &health->bus->devices[index];
    struct recurring_fault *fault = &health->devices[index].offline;

    if (!fault->active)
        event_emit(health->events,
                   event_about(health, device, EVENT_OFFLINE, fault_begin(fault, health, device)),
                   NULL, "offline (%s): %s", cause_name(cause), why);
    set_state(health, index, DEVICE_OFFLINE, cause, why);
}

void bus_health_count_poll(struct bus_health *health, size_t index, int64_t ts_ms)
{
    struct device_status *status = &health->devices[index].status;

    pthread_mutex_lock(&health->lock);
    status->polls++;
    status->answered_ms = ts_ms;
    pthread_mutex_unlock(&health->lock);
}

void bus_health_set_pace(struct bus_health *health, size_t index, int64_t interval_ms)
{
    pthread_mutex_lock(&health->lock);
    health->devices[index].status.pace_ms = interval_ms;
    pthread_mutex_unlock(&health->lock);
}

static bool is_hurried(const struct bus_health *health)
{
    for (size_t i = 0; i < health->bus->device_count; i++)
        if (health->devices[i].status.pace_ms < health->bus->devices[i].interval_ms)
            return true;
    return false;
}

static void set_overrun(struct bus_health *health, bool overrun)
{
    pthread_mutex_lock(&health->lock);
    health->status.overrun = overrun;
    pthread_mutex_unlock(&health->lock);
    bus_health_changed(health);
}

void bus_health_count_missed(struct bus_health *health, size_t index, enum cause cause,
                             int64_t count)
{
    pthread_mutex_lock(&health->lock);
    health->devices[index].status.missed[cause] += (uint64_t)count;
    pthread_mutex_unlock(&health->lock);
    if (cause != CAUSE_OVERRUN)
        return;

    int64_t calm_us = MAX(SHORTEST_CALM_US, 3 * health->devices[index].status.pace_ms * US_PER_MS);
    health->calm_at_us = MAX(health->calm_at_us, clock_now_us() + calm_us);
    if (health->overrun.active || ++health->overruns < OVERRUNS_TO_REPORT)
        return;
    event_emit(
        health->events,
        event_about(health, NULL, EVENT_OVERRUN, fault_begin(&health->overrun, health, NULL)), NULL,
        "bus %s cannot keep up, and is polling back to back; lengthen %s, raise its "
        "speed or split it",
        health->bus->name, is_hurried(health) ? "`interval_when_open`" : "its intervals");
    set_overrun(health, true);
}

void bus_health_pause(struct bus_health *health, size_t index, int64_t until_ms, bool expired)
{
    pthread_mutex_lock(&health->lock);
    health->devices[index].status.paused_until_ms = until_ms;
    pthread_mutex_unlock(&health->lock);
    if (expired)
        event_emit(health->events,
                   event_about(health, &health->bus->devices[index], EVENT_RESUMED, false), NULL,
                   "resumed, as its pause ran out");
    bus_health_changed(health);
}

void bus_health_link(struct bus_health *health, const char *fault)
{
    const struct bus *bus = health->bus;
    const struct device *only = bus->device_count == 1 ? bus->devices : NULL;
    bool changed = health->link.active != (fault != NULL);

    if (changed && fault)
        event_emit(
            health->events,
            event_about(health, only, EVENT_LINK_DOWN, fault_begin(&health->link, health, only)),
            NULL, "bus %s is down: %s", bus->name, fault);
    else if (changed)
        event_emit(health->events,
                   event_about(health, only, EVENT_LINK_UP, fault_end(&health->link)), NULL,
                   "bus %s is up again after %s", bus->name, fault_length(&health->link).text);

    pthread_mutex_lock(&health->lock);
    health->status.open = !fault;
    text_copy(health->status.fault, sizeof(health->status.fault), fault ? fault : "");
    pthread_mutex_unlock(&health->lock);

    for (size_t i = 0; fault && i < bus->device_count; i++)
        set_state(health, i, DEVICE_OFFLINE, CAUSE_LINK, fault);
    if (changed)
        bus_health_changed(health);
}

void bus_health_tick(struct bus_health *health, const struct port *port, int64_t now_us,
                     int64_t busy_us)
{
    pthread_mutex_lock(&health->lock);
    health->status.open = port_is_open(port);
    health->status.counters = port_counters(port);
    health->status.busy_us = busy_us;
    pthread_mutex_unlock(&health->lock);

    if (health->overruns == 0 || now_us < health->calm_at_us)
        return;
    health->overruns = 0;
    if (health->overrun.active) {
        event_emit(health->events,
                   event_about(health, NULL, EVENT_OVERRUN_ENDED, fault_end(&health->overrun)),
                   NULL, "bus %s keeps up again", health->bus->name);
        set_overrun(health, false);
    }
}

void bus_health_get_bus(struct bus_health *health, struct bus_status *status)
{
    pthread_mutex_lock(&health->lock);
    *status = health->status;
    pthread_mutex_unlock(&health->lock);
    status->running_us = clock_now_us() - health->started_us;
}

void bus_health_get_device(struct bus_health *health, size_t index, struct device_status *status)
{
    pthread_mutex_lock(&health->lock);
    *status = health->devices[index].status;
    pthread_mutex_unlock(&health->lock);
}

const char *device_state_name(enum device_state state)
{
    static const char *const names[] = {
        [DEVICE_STARTING] = "starting", [DEVICE_ONLINE] = "online", [DEVICE_OFFLINE] = "offline"};

    return names[state];
}
