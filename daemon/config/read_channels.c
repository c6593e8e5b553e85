/* A device's `channels`: calibration, range, and what movement is computed from. */
#include <math.h>
#include <string.h>

#include "config/read.h"
#include "config/value.h"

/* The largest power of ten that a double holds exactly. */
#define MAX_DECIMAL_PLACES 22
#define MAX_MAGNITUDE 1e15

static const char *const channel_keys[] = {
    "scale", "offset", "invert", "gauge_length", "temperature_coefficient", NULL,
};

struct settings {
    struct decimal scale; /* {0} while none is known */
    struct decimal offset;
    bool invert;
};

/* 0.010 and 0.01 must give one calibration, or respelling a scale would start a new series. */
static struct decimal without_trailing_zeros(struct decimal value)
{
    if (value.digits == 0)
        return (struct decimal){0, 0};
    for (; value.digits % 10 == 0; value.digits /= 10)
        value.exponent++;
    return value;
}

static bool read_term(struct reader *reader, const struct entry *entry, struct decimal *term)
{
    struct decimal value;
    if (!value_decimal(reader, entry, &value))
        return false;
    value = without_trailing_zeros(value);
    if (value.exponent < -MAX_DECIMAL_PLACES || fabs(decimal_to_double(value)) > MAX_MAGNITUDE) {
        reader_error(reader, entry,
                     "this is out of range; give at most %d decimal places, and "
                     "no more than 1e15",
                     MAX_DECIMAL_PLACES);
        return false;
    }
    *term = value;
    return true;
}

bool read_scale(struct reader *reader, const struct entry *entry, struct decimal *scale)
{
    struct decimal value;
    if (!read_term(reader, entry, &value))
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

static struct calibration calibrate(const struct settings *settings)
{
    const struct decimal one = {1, 0};
    struct decimal scale = settings->scale.digits ? without_trailing_zeros(settings->scale) : one;
    int places = -MIN(0, MIN(scale.exponent, settings->offset.exponent));
    return (struct calibration){
        .multiplier = (settings->invert ? -1 : 1) * shifted(scale, places),
        .addend = shifted(settings->offset, places),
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

static void apply(const struct device *device, const struct settings *settings,
                  struct channel *channel)
{
    const struct channel_spec *spec = channel->spec;
    channel->unit = settings->scale.digits || spec->labelled ? spec->unit : "count";
    channel->calibration = calibrate(settings);
    channel->raw_min = -INFINITY;
    channel->raw_max = INFINITY;
    if (!settings->scale.digits)
        return;

    double low = spec->min.set ? spec->min.value : -INFINITY;
    double high = spec->max.set ? spec->max.value : INFINITY;
    if (spec->tilt && device->range_deg > 0) {
        low = fmax(low, -device->range_deg);
        high = fmin(high, device->range_deg);
    }
    bool rising = settings->scale.digits > 0;
    channel->raw_min = to_raw(rising ? low : high, settings->scale);
    channel->raw_max = to_raw(rising ? high : low, settings->scale);
}

static void read_gauge_length(struct reader *reader, const struct entry *entry,
                              struct channel *channel)
{
    if (value_length(reader, entry, &channel->gauge_length_m) && strcmp(channel->unit, "deg") != 0)
        reader_error(reader, entry, "this needs a channel in deg, and %s is not; %s", channel->name,
                     channel->spec->tilt ? "give it its scale" : "remove this key");
}

static void read_settings(struct reader *reader, const struct entry *entry,
                          const struct device *device, struct channel *channel)
{
    struct section section = {reader, entry, "a device's channel", channel_keys};
    struct settings settings = {.scale = channel->spec->scale};
    if (!section_open(&section))
        return;
    if (channel->spec->labelled) {
        section_refuse(&section, channel_keys, "this channel is a code, not a measurement");
        return;
    }
    const struct entry *scale = section_get(&section, "scale");
    if (scale && !read_scale(reader, scale, &settings.scale))
        settings.scale = (struct decimal){1, 0};
    read_term(reader, section_get(&section, "offset"), &settings.offset);
    value_flag(reader, section_get(&section, "invert"), &settings.invert);
    apply(device, &settings, channel);

    read_gauge_length(reader, section_get(&section, "gauge_length"), channel);
    value_number(reader, section_get(&section, "temperature_coefficient"),
                 &channel->temperature_coefficient);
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

void read_channels(struct reader *reader, const struct entry *entry, struct device *device)
{
    const struct model *model = device->model;
    struct channel *channels = arena_alloc(reader->kept, model->channel_count, sizeof(*channels));
    if (!channels)
        return;
    for (size_t i = 0; i < model->channel_count; i++) {
        channels[i].spec = &model->channels[i];
        channels[i].name = model->channels[i].name;
        apply(device, &(struct settings){.scale = model->channels[i].scale}, &channels[i]);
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
