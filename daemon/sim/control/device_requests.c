/* The commands that set up and inspect instruments. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "base/timetext.h"
#include "drivers/instrument.h"
#include "sim/control/requests.h"
#include "sim/models/models.h"

typedef int member_function(struct sensor *sensor, const char *key, json_t *value,
                            struct error *err);

/* `object` may be NULL. */
static int for_each_member(struct sensor *sensor, const char *name, json_t *object,
                           member_function *apply, struct error *err)
{
    const char *key;
    json_t *value;

    if (object && !json_is_object(object))
        return error_set(err, -EINVAL, "%s must be an object", name);
    json_object_foreach (object, key, value) {
        const int r = apply(sensor, key, value, err);
        if (r < 0)
            return error_prefix(err, r, "%s.%s", name, key);
    }
    return 0;
}

static int get_integer(const json_t *json, int64_t min, int64_t max, int64_t *value,
                       struct error *err)
{
    const int64_t given = json_is_boolean(json) ? json_is_true(json) : json_integer_value(json);

    if ((!json_is_integer(json) && !json_is_boolean(json)) || given < min || given > max)
        return error_set(err, -ERANGE, "must be a whole number from %" PRId64 " to %" PRId64, min,
                         max);
    *value = given;
    return 0;
}

static int set_raw(struct sensor *sensor, const char *key, json_t *value, struct error *err)
{
    const char *word = json_string_value(value);
    struct source *source;

    const int r = sensor_find_source(sensor, key, &source, err);
    if (r < 0)
        return r;

    const bool not_finite =
        text_equal(word, "nan") || text_equal(word, "inf") || text_equal(word, "-inf");
    const double raw = not_finite ? strtod(word, NULL) : json_number_value(value);
    if (!json_is_null(value) && !json_is_number(value) && !not_finite)
        return error_set(err, -EINVAL, "must be a number, or null");
    if (!source->spec.fractional && (raw != round(raw) || fabs(raw) > UINT32_MAX))
        return error_set(err, -ERANGE, "must be a whole number of counts, of at most 32 bits");

    source->pinned = !json_is_null(value);
    source->pinned_raw = raw;
    return 0;
}

/* A member such as "16": 2 or "0x2d": null, which gives -1. Negative words wrap. */
static int get_word(const char *key, const json_t *json, int64_t *address, int *word,
                    struct error *err)
{
    int64_t value = 0;

    int r = integer_parse(key, 0, UINT16_MAX, address, err);
    if (r >= 0 && !json_is_null(json))
        r = get_integer(json, INT16_MIN, UINT16_MAX, &value, err);
    *word = json_is_null(json) ? -1 : (uint16_t)value;
    return r;
}

static int pin_register(struct sensor *sensor, enum register_table table, const char *key,
                        const json_t *value, struct error *err)
{
    int64_t reg;
    int word;

    const int r = get_word(key, value, &reg, &word, err);
    return r < 0 ? r : sensor_pin_register(sensor, table, (uint16_t)reg, word, err);
}

static int set_input(struct sensor *sensor, const char *key, json_t *value, struct error *err)
{
    return pin_register(sensor, TABLE_INPUT, key, value, err);
}

static int set_holding(struct sensor *sensor, const char *key, json_t *value, struct error *err)
{
    return pin_register(sensor, TABLE_HOLDING, key, value, err);
}

static int set_eeprom(struct sensor *sensor, const char *key, json_t *value, struct error *err)
{
    int64_t location;
    int word;

    const int r = get_word(key, value, &location, &word, err);
    if (r >= 0 && !sensor_write_eeprom(sensor, (long)location, (uint16_t)MAX(word, 0)))
        return error_set(err, -ERANGE, "locations are even, up to %d", 2 * (EEPROM_WORDS - 1));
    return r;
}

static int get_setting(const struct sensor_setting *setting, const json_t *json, int64_t *value,
                       struct error *err)
{
    char known[256] = "";

    if (!setting->words)
        return get_integer(json, setting->min, setting->max, value, err);
    for (int64_t i = 0; i <= setting->max; i++) {
        if (text_equal(setting->words[i], json_string_value(json))) {
            *value = i;
            return 0;
        }
        text_append(known, sizeof(known), "%s%s", i ? ", " : "", setting->words[i]);
    }
    return error_set(err, -EINVAL, "must be one of %s", known);
}

static int set_setting(struct sensor *sensor, const char *key, json_t *json, struct error *err)
{
    const struct sensor_setting *setting;
    char known[512] = "";

    if (sensor->personality->has_eeprom && text_equal(key, "eeprom"))
        return for_each_member(sensor, key, json, set_eeprom, err);
    for (size_t i = 0; (setting = sensor_setting(sensor, i)) && setting->name; i++) {
        if (text_equal(setting->name, key)) {
            int64_t value;
            const int r = get_setting(setting, json, &value, err);
            if (r >= 0)
                sensor_set(sensor, i, value);
            return r;
        }
        text_append(known, sizeof(known), "%s%s", i ? ", " : "", setting->name);
    }
    return error_set(err, -ENOENT, "the settings of %s are %s", sensor->name, known);
}

int control_set(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    static const struct {
        const char *name;
        member_function *apply;
    } groups[] = {{"raw", set_raw},
                  {"settings", set_setting},
                  {"input", set_input},
                  {"holding", set_holding}};
    json_t *objects[ARRAY_SIZE(groups)] = {NULL};
    const char *name;
    struct line *line;
    struct sensor *sensor;

    (void)reply;
    int r = control_unpack(request, err, "{ss s?o s?o s?o s?o}", "device", &name, groups[0].name,
                           &objects[0], groups[1].name, &objects[1], groups[2].name, &objects[2],
                           groups[3].name, &objects[3]);
    if (r < 0 || (r = sim_find_sensor(sim, name, &line, &sensor, err)) < 0)
        return r;

    /* It senses what there was before and what there is after, whether or not a host asks. */
    sensor_measure(sensor);
    for (size_t i = 0; i < ARRAY_SIZE(groups) && r >= 0; i++)
        r = for_each_member(sensor, groups[i].name, objects[i], groups[i].apply, err);
    sensor_measure(sensor);
    exchange_update_stream(line);
    return r;
}

static json_t *describe_settings(const struct sensor *sensor)
{
    json_t *settings = json_object();
    const struct sensor_setting *setting;

    for (size_t i = 0; (setting = sensor_setting(sensor, i)) && setting->name; i++)
        json_object_set_new(settings, setting->name,
                            setting->words ? json_string(setting->words[sensor_get(sensor, i)])
                                           : json_integer(sensor_get(sensor, i)));
    if (sensor->personality->has_eeprom) {
        json_t *eeprom = json_object();
        for (int i = 0; i < EEPROM_WORDS; i++)
            json_object_set_new(eeprom, number_format(2 * i).text,
                                json_integer(sensor->memory.eeprom[i]));
        json_object_set_new(settings, "eeprom", eeprom);
    }
    return settings;
}

static json_t *describe_silence(int64_t silence_us)
{
    return json_integer_if(silence_us != INT64_MAX, silence_us);
}

static json_t *describe_sensor(struct sensor *sensor)
{
    json_t *raw = json_object();

    sensor_measure(sensor);
    for (size_t i = 0; i < sensor->source_count; i++)
        json_object_set_new(raw, sensor->sources[i].spec.name, sensor_output_json(sensor, i));
    return json_pack("{so so sI sI sI sO so sO}", "raw", raw, "settings", describe_settings(sensor),
                     "requests", (json_int_t)sensor->requests, "polls", (json_int_t)sensor->polls,
                     "replies", (json_int_t)sensor->replies, "faults", sensor->faults,
                     "shortest_silence_us", describe_silence(sensor->shortest_silence_us), "writes",
                     sensor->writes);
}

static json_t *describe_line(const struct line *line)
{
    const bool serial = line->link_path[0];
    json_int_t open = line->pty_hosts;

    for (const struct connection *each = line->connections; each && !serial; each = each->next)
        open++;
    return json_pack("{sI sI sI sI sI sI so}", "unheard_bytes", (json_int_t)line->unheard_bytes,
                     "requests", (json_int_t)line->requests, "opens", (json_int_t)line->opens,
                     "open", open, "baud", (json_int_t)(serial ? pty_baud(line) : line->baud),
                     "busy_us", (json_int_t)line->busy_us, "shortest_silence_us",
                     describe_silence(line->shortest_silence_us));
}

int control_get(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    const char *device = NULL, *bus = NULL;
    struct line *line;
    struct sensor *sensor = NULL;

    int r = control_unpack(request, err, "{s?s s?s}", "device", &device, "bus", &bus);
    if (r < 0)
        return r;
    if (!device == !bus)
        return error_set(err, -EINVAL, "give either a device or a bus");
    r = device ? sim_find_sensor(sim, device, &line, &sensor, err)
               : sim_find_line(sim, bus, &line, err);
    if (r < 0)
        return r;
    if (json_object_update_new(reply, sensor ? describe_sensor(sensor) : describe_line(line)) < 0)
        return error_no_memory(err);
    return 0;
}

static const struct model *find_model(const struct site *site, const char *name)
{
    for (const struct model *const *model = drivers_models(); *model; model++)
        if (text_equal((*model)->name, name))
            return *model;
    for (const struct bus *bus = site->buses; bus < site->buses + site->bus_count; bus++)
        for (size_t i = 0; i < bus->device_count; i++)
            if (text_equal(bus->devices[i].model->name, name))
                return bus->devices[i].model;
    return NULL;
}

/* Checks an instrument that is to join the bus, and fills in its defaults. */
static int complete_device(const struct sim *sim, const struct bus *bus, const char *model,
                           struct device *device, struct error *err)
{
    struct line *line;
    struct sensor *sensor;

    if (strlen(device->name) > SITE_MAX_NAME)
        return error_set(err, -EINVAL, "a name has at most %d bytes", SITE_MAX_NAME);
    if (sim_find_sensor(sim, device->name, &line, &sensor, err) == 0)
        return error_set(err, -EEXIST, "there is a device %s already", device->name);
    device->model = find_model(sim->site, model);
    if (!device->model)
        return error_set(err, -ENOENT, "no model %s is built in or used in the topology", model);

    const struct model_interface *interface = &device->model->interfaces[bus->protocol];
    if (!interface->supported || interface->alone)
        return error_set(err, -EINVAL, "a %s cannot join a %s bus", model,
                         protocol_name(bus->protocol));
    if (device->address < 0 && interface->has_factory_address)
        device->address = interface->factory_address;
    if (device->address < 0 || device->address > UINT8_MAX)
        return error_set(err, -EINVAL, "give an address from 0 to %d", UINT8_MAX);
    device->range_deg = device->model->max_range_deg;
    return 0;
}

int control_add(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    struct device device = {.address = -1};
    const char *bus, *model;
    json_t *settings = NULL;
    struct line *line;
    struct sensor *sensor;

    (void)reply;
    int r = control_unpack(request, err, "{ss ss ss s?i s?o}", "bus", &bus, "device", &device.name,
                           "model", &model, "address", &device.address, "settings", &settings);
    if (r < 0 || (r = sim_find_line(sim, bus, &line, err)) < 0 ||
        (r = complete_device(sim, line->bus, model, &device, err)) < 0 ||
        (r = line_add_sensor(line, &device, &sensor, err)) < 0)
        return r;
    return for_each_member(sensor, "settings", settings, set_setting, err);
}

static int find_source(struct sim *sim, const char *device, const char *channel,
                       struct sensor **sensor, struct source **source, struct error *err)
{
    struct line *line;

    const int r = sim_find_sensor(sim, device, &line, sensor, err);
    return r < 0 ? r : sensor_find_source(*sensor, channel, source, err);
}

int control_replay(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    const char *device, *channel, *file, *column;
    struct sensor *sensor;
    struct source *source;

    (void)reply;
    int r = control_unpack(request, err, "{ss ss ss ss}", "device", &device, "channel", &channel,
                           "file", &file, "column", &column);
    if (r < 0 || (r = find_source(sim, device, channel, &sensor, &source, err)) < 0 ||
        (r = source_replay(source, file, column, sensor->polls + 1, err)) < 0)
        return r;
    sensor->spent = false;
    return 0;
}

int control_creep(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    const char *device, *channel, *since = "now";
    double per_day;
    struct sensor *sensor;
    struct source *source;

    (void)reply;
    int r = control_unpack(request, err, "{ss ss sF s?s}", "device", &device, "channel", &channel,
                           "per_day", &per_day, "since", &since);
    if (r < 0 || (r = find_source(sim, device, channel, &sensor, &source, err)) < 0 ||
        (r = time_parse(since, clock_utc_ms(), &source->creep_since_ms, err)) < 0)
        return r;
    source->creep_per_day = per_day;
    return 0;
}

int control_power_cycle(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    const char *device;
    struct line *line;
    struct sensor *sensor;

    (void)reply;
    int r = control_unpack(request, err, "{ss}", "device", &device);
    if (r < 0 || (r = sim_find_sensor(sim, device, &line, &sensor, err)) < 0)
        return r;
    sensor_power_on(sensor);
    return 0;
}
