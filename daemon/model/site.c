#include "model/site.h"

#include <stdatomic.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/text.h"
#include "model/sample.h"
#include "model/site_storage.h"

struct storage {
    struct site site; /* first, so that a site's address is its storage's */
    atomic_uint references;
    struct arena arena;
};

struct site *site_new(struct arena **arena)
{
    struct storage *storage = calloc(1, sizeof(*storage));
    if (!storage)
        return NULL;
    atomic_init(&storage->references, 1);
    *arena = &storage->arena;
    return &storage->site;
}

const struct site *site_ref(const struct site *site)
{
    atomic_fetch_add(&((struct storage *)site)->references, 1);
    return site;
}

void site_unref(const struct site *site)
{
    struct storage *storage = (struct storage *)site;
    if (!storage || atomic_fetch_sub(&storage->references, 1) > 1)
        return;
    arena_free(&storage->arena);
    free(storage);
}

static int not_found(const char *kind, const struct suggestion *suggestion, struct error *err)
{
    if (suggestion->best)
        return error_set(err, -ENOENT, "no %s is named %s; did you mean %s?", kind,
                         suggestion->word, suggestion->best);
    return error_set(err, -ENOENT, "no %s is named %s; use a name from `buses`", kind,
                     suggestion->word);
}

int site_find_bus(const struct site *site, const char *name, const struct bus **bus,
                  struct error *err)
{
    struct suggestion suggestion = {.word = name};
    for (size_t i = 0; i < site->bus_count; i++) {
        if (strcmp(site->buses[i].name, name) == 0) {
            *bus = &site->buses[i];
            return 0;
        }
    }
    for (size_t i = 0; i < site->bus_count; i++)
        suggestion_offer(&suggestion, site->buses[i].name);
    return not_found("bus", &suggestion, err);
}

int site_find_device(const struct site *site, const char *name, const struct device **device,
                     struct error *err)
{
    for (size_t b = 0; b < site->bus_count; b++) {
        for (size_t d = 0; d < site->buses[b].device_count; d++) {
            if (strcmp(site->buses[b].devices[d].name, name) == 0) {
                *device = &site->buses[b].devices[d];
                return 0;
            }
        }
    }
    struct suggestion suggestion = {.word = name};
    for (size_t b = 0; b < site->bus_count; b++)
        for (size_t d = 0; d < site->buses[b].device_count; d++)
            suggestion_offer(&suggestion, site->buses[b].devices[d].name);
    return not_found("device", &suggestion, err);
}

const struct channel *device_channel(const struct device *device, const char *name)
{
    for (size_t i = 0; i < device->channel_count; i++)
        if (strcmp(device->channels[i].name, name) == 0)
            return &device->channels[i];
    return NULL;
}

int device_find_channel(const struct device *device, const char *name,
                        const struct channel **channel, struct error *err)
{
    const struct channel *found = device_channel(device, name);
    if (found) {
        *channel = found;
        return 0;
    }
    struct suggestion suggestion = {.word = name};
    char names[640] = "";
    for (size_t i = 0; i < device->channel_count; i++) {
        suggestion_offer(&suggestion, device->channels[i].name);
        text_append(names, sizeof(names), "%s%s", i ? ", " : "", device->channels[i].name);
    }
    if (suggestion.best)
        return error_set(err, -ENOENT, "%s has no channel %s; did you mean %s?", device->name, name,
                         suggestion.best);
    return error_set(err, -ENOENT, "%s has no channel %s; it has %s", device->name, name, names);
}

int site_find_channel(const struct site *site, const char *name, struct channel_ref *channel,
                      struct error *err)
{
    size_t length = strcspn(name, ".");
    char device_name[2 * SITE_MAX_NAME];
    text_copy(device_name, MIN(sizeof(device_name), length + 1), name);

    struct channel_ref found;
    int r = site_find_device(site, device_name, &found.device, err);
    if (r < 0)
        return r;
    if (!name[length])
        return error_set(err, -ENOENT, "%s is a device; name one of its channels, as in %s.%s",
                         name, name,
                         found.device->channel_count ? found.device->channels[0].name : "x");
    r = device_find_channel(found.device, name + length + 1, &found.channel, err);
    if (r < 0)
        return r;
    *channel = found;
    return 0;
}

const char *const alarm_level_names[] = {
    [LEVEL_CLEAR] = "clear",
    [LEVEL_AMBER] = "amber",
    [LEVEL_RED] = "red",
    NULL,
};

const char *const alarm_quantity_names[] = {
    [ALARM_OF_VALUE] = "value",
    [ALARM_OF_CHANGE] = "change",
    [ALARM_OF_MM_PER_M] = "mm_per_m",
    [ALARM_OF_DISPLACEMENT] = "displacement",
    NULL,
};

const char *alarm_level_name(enum alarm_level level)
{
    return alarm_level_names[level];
}

const char *alarm_quantity_name(enum alarm_quantity quantity)
{
    return alarm_quantity_names[quantity];
}

size_t alarm_inputs(const struct alarm *alarm, const struct channel_ref **inputs)
{
    *inputs = alarm->kind == ALARM_ON_CHAIN ? alarm->chain->links : &alarm->target;
    return alarm->kind == ALARM_ON_CHAIN ? alarm->chain->link_count : 1;
}

int64_t alarm_input_pace_ms(struct channel_ref input)
{
    const bool slow = input.channel && input.channel->spec->slow;

    return MAX(input.device->interval_ms, slow ? SLOW_INTERVAL_MS : 0);
}

int64_t alarm_pace_ms(const struct alarm *alarm)
{
    const struct channel_ref *inputs;
    const size_t count = alarm_inputs(alarm, &inputs);
    int64_t pace_ms = 0;

    for (size_t i = 0; i < count; i++)
        pace_ms = MAX(pace_ms, alarm_input_pace_ms(inputs[i]));
    return pace_ms;
}

int64_t blind_after_ms(int64_t given_ms, int64_t pace_ms)
{
    return given_ms != 0 ? given_ms : MAX(3 * pace_ms, 5 * MS_PER_MIN);
}
