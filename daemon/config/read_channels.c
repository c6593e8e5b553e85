/* A device's `channels`: calibration, range, and what movement is computed from. */
#include <math.h>
#include <string.h>

#include "config/read.h"
#include "config/value.h"

bool read_scale(struct reader *reader, const struct entry *entry, struct decimal *scale)
{
    struct decimal value;
    if (!value_decimal(reader, entry, &value))
        return false;
    if (value.digits == 0) {
        reader_error(reader, entry,
                     "0 would make every reading the same; give the units per count");
        return false;
    }
    *scale = value;
    return true;
}

static double shifted(struct decimal value, int places)
{
    return decimal_to_double((struct decimal){value.digits, value.exponent + places});
}

static struct calibration calibrate(const struct channel *channel)
{
    const struct decimal one = {1, 0};
    struct decimal scale = channel->scale.digits ? decimal_trim(channel->scale) : one;
    int places = -MIN(0, MIN(scale.exponent, channel->offset.exponent));
    return (struct calibration){
        .multiplier = (channel->invert ? -1 : 1) * shifted(scale, places),
        .addend = shifted(channel->offset, places),
        .divisor = shifted(one, places),
    };
}

/* Rounded to the digits that were written, for 0.57 / 0.01 falls just short of 57. */
static double to_raw(double limit, struct decimal scale)
{
    char text[32];
    snprintf(text, sizeof(text), "%.15g", limit / decimal_to_double(scale));
    return strtod(text, NULL);
}

/* Works out the members of `channel_derived`. */
static void derive(const struct device *device, struct channel *channel)
{
    const struct channel_spec *spec = channel->spec;
    channel->unit = channel->scale.digits || spec->labelled ? spec->unit : "count";
    channel->calibration = calibrate(channel);
    channel->raw_min = -INFINITY;
    channel->raw_max = INFINITY;
    if (!channel->scale.digits)
        return;

    double low = spec->min.set ? spec->min.value : -INFINITY;
    double high = spec->max.set ? spec->max.value : INFINITY;
    if (spec->tilt && device->range_deg > 0) {
        low = fmax(low, -device->range_deg);
        high = fmin(high, device->range_deg);
    }
    bool rising = channel->scale.digits > 0;
    channel->raw_min = to_raw(rising ? low : high, channel->scale);
    channel->raw_max = to_raw(rising ? high : low, channel->scale);
}

static void read_channel_scale(const struct section *section, const struct entry *entry)
{
    struct channel *channel = section->object;
    /* A bad scale must not also be reported as a missing one. */
    if (entry && !read_scale(section->reader, entry, &channel->scale))
        channel->scale = (struct decimal){1, 0};
}

static void check_gauge_length(const struct section *section, const struct entry *entry)
{
    const struct channel *channel = section->object;
    if (strcmp(channel->unit, "deg") != 0)
        reader_error(section->reader, entry, "this needs a channel in deg, and %s is not; %s",
                     channel->name, channel->spec->tilt ? "give it its scale" : "remove this key");
}

static const struct key channel_keys[] = {
    {"scale", KEY_DECIMAL(struct channel, scale), .read = read_channel_scale,
     .reload = RELOAD_INDIRECT},
    {"offset", KEY_DECIMAL(struct channel, offset), .reload = RELOAD_INDIRECT},
    {"invert", KEY_FLAG(struct channel, invert), .reload = RELOAD_INDIRECT},
    {"gauge_length", KEY_LENGTH(struct channel, gauge_length_m), .check = check_gauge_length,
     .reload = RELOAD_IN_PLACE},
    {"temperature_coefficient", KEY_NUMBER(struct channel, temperature_coefficient),
     .reload = RELOAD_IN_PLACE},
    {0},
};

static const struct key channel_derived[] = {
    {"name", KEY_NAME(struct channel, name)},
    {"unit", KEY_TEXT(struct channel, unit)},
    {"multiplier", KEY_NUMBER(struct channel, calibration.multiplier)},
    {"addend", KEY_NUMBER(struct channel, calibration.addend)},
    {"divisor", KEY_NUMBER(struct channel, calibration.divisor)},
    {"raw_min", KEY_NUMBER(struct channel, raw_min)},
    {"raw_max", KEY_NUMBER(struct channel, raw_max)},
    {0},
};

const struct key_table channel_table = {.what = "a device's channel",
                                        .keys = channel_keys,
                                        .derived = channel_derived,
                                        .noun = "channel",
                                        .named_by_owner = true};

static void read_settings(struct reader *reader, const struct entry *entry,
                          const struct device *device, struct channel *channel)
{
    struct section section = SECTION(reader, entry, channel_table, channel);
    if (!section_open(&section))
        return;
    if (channel->spec->labelled) {
        section_refuse(&section, key_names(&channel_table).list,
                       "this channel is a code, not a measurement");
        return;
    }
    section_read(&section, WORDS("scale", "offset", "invert"));
    derive(device, channel);
    section_read_rest(&section);
}

/* Comes last, since the thermometer's scale may follow the channel that needs it. */
static void check_coefficient(struct reader *reader, const struct entry *entry,
                              const struct device *device)
{
    const struct channel *channel = device_channel(device, entry->key);
    const struct channel *thermometer = device_channel(device, "temperature");
    if (!channel || channel->temperature_coefficient == 0)
        return;
    const struct entry *coefficient = node_find(entry->value, "temperature_coefficient");
    if (channel == thermometer)
        reader_error(reader, coefficient, "temperature cannot correct itself; remove this key");
    else if (!thermometer || strcmp(thermometer->unit, "degC") != 0)
        reader_error(reader, coefficient,
                     "this needs a channel `temperature` in degC on the same device; %s",
                     thermometer && strcmp(thermometer->spec->unit, "degC") == 0
                         ? "give that its scale"
                         : "add one to the model, or remove this key");
}

static void read_all_settings(struct reader *reader, const struct entry *entry,
                              const struct device *device, struct channel *channels)
{
    if (!value_named(reader, entry, MODEL_MAX_CHANNELS, 0))
        return;
    for (const struct entry *item = entry->value->first; item; item = item->next) {
        const struct channel *channel;
        struct error err;
        if (device_find_channel(device, item->key, &channel, &err) < 0)
            reader_error(reader, item, "%s", err.text);
        else
            read_settings(reader, item, device, &channels[channel - channels]);
    }
    for (const struct entry *item = entry->value->first; item; item = item->next)
        check_coefficient(reader, item, device);
}

void read_channels(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct device *device = section->object;
    const struct model *model = device->model;
    struct channel *channels = arena_alloc(reader->kept, model->channel_count, sizeof(*channels));
    if (!channels)
        return;
    for (size_t i = 0; i < model->channel_count; i++) {
        channels[i].spec = &model->channels[i];
        channels[i].name = model->channels[i].name;
        channels[i].scale = model->channels[i].scale;
        derive(device, &channels[i]);
    }
    device->channels = channels;
    device->channel_count = model->channel_count;
    read_all_settings(reader, entry, device, channels);

    for (size_t i = 0; i < model->channel_count; i++)
        if (strcmp(channels[i].unit, channels[i].spec->unit) != 0 && channels[i].spec->unit[0])
            findings_advise(&reader->findings, device->line, "scale",
                            "%s.%s is logged in counts, for the %s has no published scale; copy "
                            "the %s per count from its calibration sheet to "
                            "`channels: {%s: {scale: ...}}`",
                            device->name, channels[i].name, model->title, channels[i].spec->unit,
                            channels[i].name);
}
