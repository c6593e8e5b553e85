/* Any bytes give either a site that keeps site.h's promises, or an error that can be printed. */
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "config/compare.h"
#include "config/reader.h"
#include "drivers/instrument.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void require(bool condition)
{
    if (!condition)
        abort();
}

static void count_errors(void *context, enum finding_kind kind, const char *text)
{
    AUTO_FREE char *printable = strdup(text);
    text_make_printable(printable);
    require(strcmp(printable, text) == 0 && strstr(text, "/site/a.yaml:") == text);
    *(size_t *)context += kind == FINDING_ERROR;
}

static bool is_whole(double value)
{
    return isfinite(value) && value == floor(value);
}

static void check_device(const struct site *site, const struct device *device)
{
    const struct model_interface *interface = &device->model->interfaces[device->bus->protocol];
    require(interface->supported && interface->alone == (device->address < 0));
    require(device->interval_ms >= 10 && device->channel_count > 0);
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel *channel = &device->channels[i];
        struct calibration calibration = channel->calibration;
        require(is_whole(calibration.multiplier) && calibration.multiplier != 0);
        require(is_whole(calibration.addend) && is_whole(calibration.divisor));
        require(calibration.divisor >= 1 && channel->raw_min <= channel->raw_max);

        char name[2 * SITE_MAX_NAME + 2] = "";
        struct channel_ref found;
        struct error err;
        text_append(name, sizeof(name), "%s.%s", device->name, channel->name);
        require(site_find_channel(site, name, &found, &err) == 0 && found.channel == channel);
    }
}

static void check_alarm(const struct alarm *alarm)
{
    if (alarm->kind == ALARM_ON_SILENCE)
        require(alarm->target.device && alarm->silent_for_ms > 0);
    else if (alarm->kind == ALARM_ON_UNCHANGED)
        require(alarm->target.channel && alarm->unchanged_for_ms > 0);
    else
        require((alarm->chain || alarm->target.channel) && (alarm->amber.set || alarm->red.set));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    size_t errors = 0;
    const struct site_findings findings = {count_errors, &errors};
    AUTO_SITE const struct site *site = NULL;
    int r = site_parse("/site/a.yaml", data, size, drivers_models(), &findings, &site);
    require((r < 0) == (errors > 0) && (r < 0) == !site);
    if (!site)
        return 0;

    require(site->bus_count > 0);
    for (const struct bus *bus = site->buses; bus < site->buses + site->bus_count; bus++) {
        require(!bus->serial != !bus->host && bus->device_count > 0 && bus_polls_alike(bus, bus));
        require((bus->baud == 0) == (bus->protocol == PROTOCOL_MODBUS_TCP));
        for (size_t i = 0; i < bus->device_count; i++)
            check_device(site, &bus->devices[i]);
    }
    for (size_t i = 0; i < site->alarm_count; i++)
        check_alarm(&site->alarms[i]);
    return 0;
}
