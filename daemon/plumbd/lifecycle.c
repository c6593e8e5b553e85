#include "plumbd/lifecycle.h"

#include "base/clock.h"
#include "control/control.h"
#include "service/alarm_timer.h"
#include "service/buses.h"
#include "service/clock_watch.h"
#include "service/notifier.h"
#include "service/verifier.h"
#include "store/location.h"

static void on_changed(void *context)
{
    struct plumbd *plumbd = context;
    struct service *service = &plumbd->service;

    control_stream(plumbd->control);
    alarm_timer_run(service);
    buses_follow_paces(service);
    notifier_update(service->notifier);
    verifier_review(service->verifier);
}

static void on_writer_changed(void *context)
{
    struct service *service = context;
    wakeup_send(&service->changed);
}

/* The kernel announces no change of synchronisation, and the writer is awake anyway. */
static void on_committed(void *context)
{
    struct service *service = context;
    bool synchronised = clock_is_synchronised();
    if (synchronised != service->synchronised_at_commit || service->storage_in_doubt)
        wakeup_send(&service->changed);
    service->synchronised_at_commit = synchronised;
}

/* The log comes first, since its lock settles a race between two daemons with one configuration. */
static int take_resources(struct plumbd *plumbd, struct error *err)
{
    struct service *service = &plumbd->service;
    int r = wakeup_open(&service->changed, service->loop, on_changed, plumbd, err);
    if (r < 0)
        return r;

    const struct writer_hooks hooks = {
        .changed = on_writer_changed,
        .committed = on_committed,
        .context = service,
    };
    r = writer_start(service->site, &hooks, &service->writer, err);
    if (r < 0)
        return r;
    service->events = writer_events(service->writer);
    r = control_open(service, service->loop, service->first_site->socket, &plumbd->control, err);
    if (r < 0)
        return r;
    r = buses_check_ports(service->site, err);
    if (r < 0)
        return r;
    r = monitor_new(service->site, service->events, &service->monitor, err);
    if (r >= 0)
        r = alarm_timer_start(service, err);
    return r < 0 ? r : notifier_new(service, &service->notifier, err);
}

static int release(struct plumbd *plumbd, struct error *err)
{
    struct service *service = &plumbd->service;
    verifier_stop(service->verifier);
    int r = service->writer ? writer_stop(service->writer, err) : 0;
    verifier_free(service->verifier);
    control_close(plumbd->control);
    clock_watch_free(service->clock);
    notifier_free(service->notifier);
    alarm_timer_stop(service);
    monitor_free_cleanup(&service->monitor);
    wakeup_close(&service->changed);
    free(service->pollers);
    site_unref(service->site);
    site_unref(service->first_site);
    free(plumbd);
    return r;
}

int plumbd_start(const struct site *site, const struct site_origin *origin, sd_event *loop,
                 struct plumbd **plumbd, struct error *err)
{
    struct plumbd *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    struct service *service = &made->service;
    service->loop = loop;
    service->site = site_ref(site);
    service->first_site = site_ref(site);
    service->started_ms = clock_utc_ms();
    service->synchronised_at_commit = clock_is_synchronised();

    struct error later;
    int r = take_resources(made, err);
    if (r < 0) {
        release(made, &later);
        return r;
    }

    event_emit(service->events, (struct event){.kind = EVENT_STARTED}, NULL,
               "plumbd %s started with %s, as process %d", PLUMBD_VERSION, site->path, getpid());
    if (location_is_volatile(site, location_in_service(), &service->volatility))
        event_emit(service->events, (struct event){.kind = EVENT_STORAGE_VOLATILE}, NULL, "%s",
                   service->volatility.text);
    writer_attach_alarms(service->writer, service->monitor);
    r = clock_watch_new(service, &service->clock, err);
    if (r >= 0)
        r = buses_start(service, err);
    if (r >= 0)
        r = verifier_start(site->database, service->writer, &service->verifier, err);
    if (r < 0) {
        plumbd_stop(made, "by a failure to start", &later);
        return r;
    }
    reload_note_start(service, origin);
    notifier_ready(service->notifier);
    *plumbd = made;
    return 0;
}

int plumbd_stop(struct plumbd *plumbd, const char *reason, struct error *err)
{
    struct service *service = &plumbd->service;
    notify_stopping();
    buses_stop(service);
    event_emit(service->events, (struct event){.kind = EVENT_STOPPED}, NULL,
               "plumbd was stopped %s", reason);
    return release(plumbd, err);
}
