#include "service/alarm_timer.h"

#include <sys/param.h>

#include "base/clock.h"
#include "service/fault_watch.h"

#define ACCURACY_US (20 * US_PER_MS)

void alarm_timer_run(struct service *service)
{
    int64_t next_us, faults_us;

    const bool faults_changed = fault_watch_run(service, &faults_us);
    if (monitor_tick(service->monitor, &next_us) || faults_changed)
        writer_alarms_changed(service->writer);
    next_us = MIN(next_us, faults_us);
    sd_event_source_set_time(service->alarm_timer, (uint64_t)next_us);
    sd_event_source_set_enabled(service->alarm_timer,
                                next_us == INT64_MAX ? SD_EVENT_OFF : SD_EVENT_ONESHOT);
}

static int on_timer(sd_event_source *source, uint64_t now_us, void *service)
{
    (void)source, (void)now_us;
    alarm_timer_run(service);
    return 0;
}

int alarm_timer_start(struct service *service, struct error *err)
{
    const int r = sd_event_add_time_relative(service->loop, &service->alarm_timer, CLOCK_MONOTONIC,
                                             0, ACCURACY_US, on_timer, service);

    return r < 0 ? error_errno(err, r, "cannot start the alarms' timer") : 0;
}

void alarm_timer_stop(struct service *service)
{
    service->alarm_timer = sd_event_source_disable_unref(service->alarm_timer);
}
