#include "service/status_line.h"

#include "base/text.h"
#include "service/movement/watch.h"
#include "service/reload.h"

#define NAMES_SHOWN 6

/* Names that are in the same state. */
struct group {
    const char *names[NAMES_SHOWN];
    size_t count;
};

static void group_add(struct group *group, const char *name)
{
    if (group->count < NAMES_SHOWN)
        group->names[group->count] = name;
    group->count++;
}

#define append(summary, ...) text_append((summary)->text, sizeof(summary)->text, __VA_ARGS__)

static void append_group(struct summary *summary, const char *title, const struct group *group)
{
    if (group->count > 0)
        append(summary, "; %s: %s", title, group->names[0]);
    for (size_t i = 1; i < MIN(group->count, NAMES_SHOWN); i++)
        append(summary, ", %s", group->names[i]);
    if (group->count > NAMES_SHOWN)
        append(summary, " and %zu more", group->count - NAMES_SHOWN);
}

static void append_devices(struct summary *summary, const struct service *service)
{
    struct group states[DEVICE_OFFLINE + 1] = {0}, paused = {0}, overrun = {0};
    size_t total = 0;
    for (size_t b = 0; b < service->site->bus_count; b++) {
        const struct bus *bus = &service->site->buses[b];
        struct bus_status line;
        poller_get_status(service->pollers[b], &line);
        if (line.overrun)
            group_add(&overrun, bus->name);

        for (size_t d = 0; d < bus->device_count; d++, total++) {
            struct device_status device;
            poller_get_device(service->pollers[b], d, &device);
            group_add(device.paused_until_ms ? &paused : &states[device.state],
                      bus->devices[d].name);
        }
    }
    append(summary, "%zu of %zu device%s online", states[DEVICE_ONLINE].count, total,
           text_plural(total));
    append_group(summary, "offline", &states[DEVICE_OFFLINE]);
    append_group(summary, "paused", &paused);
    append_group(summary, "starting", &states[DEVICE_STARTING]);
    append_group(summary, "cannot keep up", &overrun);
}

static void append_storage(struct summary *summary, const struct service *service)
{
    struct writer_status status;
    writer_get_status(service->writer, &status);
    if (status.failing)
        append(summary, "; the log cannot be written (%.200s)", status.fault.text);
    if (status.damage.text[0])
        append(summary, "; a damaged log was set aside");
}

static void append_alarms(struct summary *summary, const struct service *service)
{
    AUTO_JSON json_t *alarms = watch_describe(service->watch);
    struct group red = {0}, amber = {0}, blind = {0};
    size_t i;
    const json_t *alarm;
    json_array_foreach (alarms, i, alarm) {
        const char *name = json_get_text(alarm, "name");
        const char *level = json_get_text(alarm, "level");
        if (text_equal(level, alarm_level_name(LEVEL_RED)))
            group_add(&red, name);
        if (text_equal(level, alarm_level_name(LEVEL_AMBER)))
            group_add(&amber, name);
        if (json_get_text(alarm, "problem"))
            group_add(&blind, name);
    }
    append_group(summary, "red alarm", &red);
    append_group(summary, "amber alarm", &amber);
    append_group(summary, "alarm not evaluated", &blind);
}

static void append_topology(struct summary *summary, const struct service *service)
{
    if (service->reload_fault.text[0])
        append(summary, "; the last reload failed");

    AUTO_JSON json_t *keys = reload_keys_waiting(service);
    struct group waiting = {0};
    for (size_t i = 0; i < json_array_size(keys); i++)
        group_add(&waiting, json_string_value(json_array_get(keys, i)));
    append_group(summary, "restart needed for", &waiting);
}

struct summary service_summarise(const struct service *service)
{
    struct summary summary = {""};
    append_devices(&summary, service);
    append_storage(&summary, service);
    append_alarms(&summary, service);
    append_topology(&summary, service);
    text_make_printable(summary.text);
    return summary;
}
