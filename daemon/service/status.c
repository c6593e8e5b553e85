#include "service/status.h"

#include <string.h>

#include "base/clock.h"
#include "service/reload.h"
#include "service/service.h"
#include "service/status_line.h"
#include "store/tables/pauses.h"

static json_t *counter(uint64_t value)
{
    return json_integer((json_int_t)value);
}

static json_t *describe_device(const struct device *device, struct poller *poller)
{
    struct device_status status;
    poller_get_device(poller, device_index(device), &status);
    int64_t until_ms = status.paused_until_ms;

    json_t *causes = json_object();
    uint64_t missed = 0;
    for (enum cause cause = 0; cause < CAUSE_COUNT; cause++) {
        json_object_set_new(causes, cause_name(cause), counter(status.missed[cause]));
        missed += status.missed[cause];
    }

    const struct json_member members[] = {
        {"name", json_text(device->name)},
        {"bus", json_text(device->bus->name)},
        {"state", json_text(device_state_name(status.state))},
        {"since_ms", json_integer(status.since_ms)},
        {"cause", json_text(status.state == DEVICE_OFFLINE ? cause_name(status.cause) : NULL)},
        {"fault", json_text_or_null(status.fault)},
        {"paused", json_boolean(until_ms != 0)},
        {"paused_until_ms",
         json_integer_if(until_ms && until_ms != PAUSED_UNTIL_RESUMED, until_ms)},
        {"model", json_text(device->model->name)},
        {"address", json_integer_if(device->address >= 0, device->address)},
        {"interval_ms", json_integer(device->interval_ms)},
        {"pace_ms", json_integer(status.pace_ms)},
        {"answered_ms", json_instant(status.answered_ms)},
        {"polls", counter(status.polls)},
        {"missed", counter(missed)},
        {"causes", causes},
    };
    return json_object_of(members, ARRAY_SIZE(members));
}

static json_t *describe_port(const struct bus *bus)
{
    if (bus->serial)
        return json_text(bus->serial);
    return json_sprintf(strchr(bus->host, ':') ? "[%s]:%u" : "%s:%u", bus->host, bus->tcp_port);
}

static json_t *describe_bus(const struct bus *bus, struct poller *poller)
{
    struct bus_status status;
    poller_get_status(poller, &status);
    const struct json_member members[] = {
        {"name", json_text(bus->name)},
        {"protocol", json_text(protocol_name(bus->protocol))},
        {"port", describe_port(bus)},
        {"open", json_boolean(status.open)},
        {"fault", json_text_or_null(status.fault)},
        {"overrun", json_boolean(status.overrun)},
        {"busy_us", json_integer(status.busy_us)},
        {"running_us", json_integer(status.running_us)},
        {"opens", counter(status.counters.opens)},
        {"requests", counter(status.counters.requests)},
        {"noise_bytes", counter(status.counters.noise_bytes)},
    };
    return json_object_of(members, ARRAY_SIZE(members));
}

static json_t *describe_storage(const struct service *service)
{
    struct writer_status status;
    writer_get_status(service->writer, &status);
    const struct writer_sizes sizes = writer_get_sizes(service->writer);
    const struct json_member members[] = {
        {"database", json_text(service->first_site->database)},
        {"failing", json_boolean(status.failing)},
        {"fault", json_text(status.failing ? status.fault.text : NULL)},
        {"stalled", json_boolean(!status.failing && clock_now_us() >= status.overdue_us)},
        {"uncommitted_us", json_integer(status.uncommitted_us)},
        {"damage", json_text_or_null(status.damage.text)},
        {"checkpoint_fault", json_text_or_null(status.checkpoint_fault.text)},
        {"committed_ms", json_instant(status.committed_ms)},
        {"commits", counter(status.commits)},
        {"readings", counter(status.readings)},
        {"lost_polls", counter(status.lost_polls)},
        {"queued_bytes", json_integer(status.queued_bytes)},
        {"queue_capacity_bytes", json_integer(status.queue_capacity_bytes)},
        {"log_bytes", json_integer_if(sizes.log_bytes >= 0, sizes.log_bytes)},
        {"wal_bytes", json_integer_if(sizes.wal_bytes >= 0, sizes.wal_bytes)},
        {"free_bytes", json_integer_if(sizes.free_bytes >= 0, sizes.free_bytes)},
        {"min_free_bytes", json_integer(service->site->retention.min_free_bytes)},
        {"volatile", json_text_or_null(service->volatility.text)},
    };
    return json_object_of(members, ARRAY_SIZE(members));
}

int service_describe(struct service *service, json_t *object, struct error *err)
{
    json_t *buses = json_array(), *devices = json_array();
    int r = 0;
    for (size_t b = 0; b < service->site->bus_count; b++) {
        const struct bus *bus = &service->site->buses[b];
        struct poller *poller = service->pollers[b];
        r |= json_array_append_new(buses, describe_bus(bus, poller));
        for (size_t d = 0; d < bus->device_count; d++)
            r |= json_array_append_new(devices, describe_device(&bus->devices[d], poller));
    }

    const struct json_member members[] = {
        {"site", json_text(service->site->name)},
        {"summary", json_text(service_status_line(service).text)},
        {"devices", devices},
        {"buses", buses},
        {"storage", describe_storage(service)},
        {"alarms", service_describe_alarms(service)},
        {"clock_synchronised", json_boolean(clock_is_synchronised())},
        {"config", json_text(service->site->path)},
        {"reload_error", json_text_or_null(service->reload_fault.text)},
        {"restart_needed", reload_keys_waiting(service)},
        {"version", json_text(PLUMBD_VERSION)},
        {"pid", json_integer(getpid())},
        {"started_ms", json_integer(service->started_ms)},
        {"now_ms", json_integer(clock_utc_ms())},
    };
    r |= json_object_update_new(object, json_object_of(members, ARRAY_SIZE(members)));
    return r < 0 ? error_no_memory(err) : 0;
}

json_t *service_describe_alarms(struct service *service)
{
    monitor_await_storage(service->monitor);
    return monitor_describe(service->monitor);
}
