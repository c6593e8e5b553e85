#include "service/status_line.h"

#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "service/reload.h"

#define NAMES_SHOWN 6

/* Names that are in the same state. */
struct name_group {
    const char *names[NAMES_SHOWN];
    size_t count;
};

static void group_add(struct name_group *group, const char *name)
{
    if (group->count < NAMES_SHOWN)
        group->names[group->count] = name;
    group->count++;
}

#define append(line, ...) text_append((line)->text, sizeof(line)->text, __VA_ARGS__)

static void append_group(struct status_line *line, const char *title,
                         const struct name_group *group)
{
    if (group->count > 0)
        append(line, "; %s: %s", title, group->names[0]);
    for (size_t i = 1; i < MIN(group->count, NAMES_SHOWN); i++)
        append(line, ", %s", group->names[i]);
    if (group->count > NAMES_SHOWN)
        append(line, " and %zu more", group->count - NAMES_SHOWN);
}

static void append_devices(struct status_line *line, const struct service *service)
{
    struct name_group states[DEVICE_OFFLINE + 1] = {0}, paused = {0}, overrun = {0};
    size_t total = 0;
    for (size_t b = 0; b < service->site->bus_count; b++) {
        const struct bus *bus = &service->site->buses[b];
        struct bus_status status;
        poller_get_status(service->pollers[b], &status);
        if (status.overrun)
            group_add(&overrun, bus->name);

        for (size_t d = 0; d < bus->device_count; d++, total++) {
            struct device_status device;
            poller_get_device(service->pollers[b], d, &device);
            group_add(device.paused_until_ms ? &paused : &states[device.state],
                      bus->devices[d].name);
        }
    }
    append(line, "%zu of %zu device%s online", states[DEVICE_ONLINE].count, total,
           text_plural(total));
    append_group(line, "offline", &states[DEVICE_OFFLINE]);
    append_group(line, "paused", &paused);
    append_group(line, "starting", &states[DEVICE_STARTING]);
    append_group(line, "cannot keep up", &overrun);
}

static void append_storage(struct status_line *line, const struct service *service)
{
    struct writer_status status;
    writer_get_status(service->writer, &status);
    if (status.failing)
        append(line, "; the log cannot be written (%.200s)", status.fault.text);
    else if (clock_now_us() >= status.overdue_us)
        append(line, "; writing to the log has stalled");
    if (status.damage.text[0])
        append(line, "; damage was found in the log");
}

static void append_alarms(struct status_line *line, const struct service *service)
{
    AUTO_JSON json_t *alarms = monitor_describe(service->monitor);
    struct name_group red = {0}, amber = {0}, blind = {0}, shelved = {0};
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
        if (member_known(alarm, "shelved_until_ms"))
            group_add(&shelved, name);
    }
    append_group(line, "red alarm", &red);
    append_group(line, "amber alarm", &amber);
    append_group(line, "alarm not evaluated", &blind);
    append_group(line, "shelved", &shelved);
}

static void append_configuration(struct status_line *line, const struct service *service)
{
    if (service->volatility.text[0])
        append(line, "; the database is in a temporary place");
    if (service->reload_fault.text[0])
        append(line, "; the last reload failed");

    AUTO_JSON json_t *keys = reload_keys_waiting(service);
    struct name_group waiting = {0};
    for (size_t i = 0; i < json_array_size(keys); i++)
        group_add(&waiting, json_string_value(json_array_get(keys, i)));
    append_group(line, "restart needed for", &waiting);
}

struct status_line service_status_line(const struct service *service)
{
    struct status_line line = {""};
    append_devices(&line, service);
    append_storage(&line, service);
    append_alarms(&line, service);
    append_configuration(&line, service);
    text_make_printable(line.text);
    return line;
}
