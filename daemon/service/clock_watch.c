#include "service/clock_watch.h"

#include <inttypes.h>
#include <sys/timerfd.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/timetext.h"

struct clock_watch {
    struct service *service;
    int timer_fd;
    sd_event_source *on_set;
    sd_event_source *after_anything;
    int64_t offset_us;
    bool synchronised;
};

static void record_synchronisation(const struct clock_watch *watch)
{
    if (watch->synchronised)
        event_emit(watch->service->events, (struct event){.kind = EVENT_CLOCK_SYNCHRONISED}, NULL,
                   "the clock is synchronised");
    else
        event_emit(watch->service->events, (struct event){.kind = EVENT_CLOCK_UNSYNCHRONISED}, NULL,
                   "the clock is not synchronised, so times may be wrong; see timedatectl");
}

static void record_step(struct service *service, int64_t step_us)
{
    int64_t size_ms = (imaxabs(step_us) + US_PER_MS / 2) / US_PER_MS;
    event_emit(service->events, (struct event){.kind = EVENT_CLOCK_STEP}, NULL,
               "%s s: the clock was stepped %s by %s",
               duration_signed_seconds(step_us < 0 ? -size_ms : size_ms).text,
               step_us < 0 ? "back" : "forward", duration_describe(size_ms).text);
    for (size_t i = 0; i < service->site->bus_count; i++)
        if (service->pollers[i])
            poller_wake(service->pollers[i]);
}

static int look(sd_event_source *source, void *context)
{
    (void)source;
    struct clock_watch *watch = context;
    int64_t step_us = clock_offset_us() - watch->offset_us;
    watch->offset_us += step_us;
    if (imaxabs(step_us) >= CLOCK_STEP_US)
        record_step(watch->service, step_us);

    if (clock_is_synchronised() != watch->synchronised) {
        watch->synchronised = !watch->synchronised;
        record_synchronisation(watch);
    }
    return 0;
}

/* The timer never expires. Setting the clock cancels it, which makes it readable until it is read.
 */
static int on_clock_set(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)events;
    uint64_t expirations;
    if (read(fd, &expirations, sizeof(expirations)) < 0 && errno != ECANCELED)
        return 0;
    return look(source, context);
}

static int arm(struct clock_watch *watch)
{
    watch->timer_fd = timerfd_create(CLOCK_REALTIME, TFD_NONBLOCK | TFD_CLOEXEC);
    const struct itimerspec never = {.it_value = clock_timespec(INT64_MAX)};
    if (watch->timer_fd < 0 ||
        timerfd_settime(watch->timer_fd, TFD_TIMER_ABSTIME | TFD_TIMER_CANCEL_ON_SET, &never,
                        NULL) < 0)
        return -errno;

    sd_event *loop = watch->service->loop;
    int r = sd_event_add_io(loop, &watch->on_set, watch->timer_fd, EPOLLIN, on_clock_set, watch);
    return r < 0 ? r : sd_event_add_post(loop, &watch->after_anything, look, watch);
}

int clock_watch_new(struct service *service, struct clock_watch **watch, struct error *err)
{
    struct clock_watch *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->service = service;
    made->offset_us = clock_offset_us();
    made->synchronised = clock_is_synchronised();
    int r = arm(made);
    if (r < 0) {
        clock_watch_free(made);
        return error_errno(err, r, "cannot watch the clock");
    }
    record_synchronisation(made);
    *watch = made;
    return 0;
}

void clock_watch_free(struct clock_watch *watch)
{
    if (!watch)
        return;
    sd_event_source_disable_unref(watch->on_set);
    sd_event_source_disable_unref(watch->after_anything);
    close_cleanup(&watch->timer_fd);
    free(watch);
}
