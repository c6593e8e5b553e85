/* A bus's `devices`. */
#include <string.h>

#include "config/read.h"
#include "config/value.h"

#define MAX_BUS_DEVICES 256
#define TCP_ANY_UNIT 255

static const char *const device_keys[] = {
    "name",  "model",         "address",     "interval", "timeout",
    "range", "serial_number", "description", "channels", NULL,
};

static void read_range(struct reader *reader, const struct entry *entry, struct device *device)
{
    const struct model *model = device->model;
    double range_deg;
    device->range_deg = model->max_range_deg;
    if (!value_number(reader, entry, &range_deg))
        return;
    if (model->max_range_deg == 0)
        reader_error(reader, entry, "a %s has no range in degrees; %s", model->name,
                     model->built_in ? "remove this key" : "give its channels min and max instead");
    else if (range_deg <= 0 || range_deg > model->max_range_deg)
        reader_error(reader, entry,
                     "a %s measures up to %g degrees each way; give its range, "
                     "above 0 and no more than that",
                     model->name, model->max_range_deg);
    else
        device->range_deg = range_deg;
}

static void read_device(struct reader *reader, const struct entry *entry, struct device *device)
{
    struct section section = {reader, entry, "a device", device_keys};
    if (!section_open(&section))
        return;
    device->name = section_name(&section, "device");
    if (strchr(device->name, '.')) {
        reader_error(reader, section_get(&section, "name"),
                     "a device's name cannot have a dot, which parts DEVICE.CHANNEL; use - or _");
        reader->incomplete = true;
    }
    value_duration(reader, section_get(&section, "interval"), MIN_INTERVAL_MS, MAX_INTERVAL_MS,
                   &device->interval_ms);
    value_duration(reader, section_get(&section, "timeout"), 1, MAX_TIMEOUT_MS,
                   &device->timeout_ms);
    value_name(reader, section_get(&section, "serial_number"), &device->serial_number);
    value_prose(reader, section_get(&section, "description"), &device->description);

    device->model = read_model_name(
        reader, section_require(&section, "model", "add one such as `model: solar2`"));
    if (!device->model)
        return;
    read_range(reader, section_get(&section, "range"), device);
    read_channels(reader, section_get(&section, "channels"), device);
}

struct device *read_devices(struct reader *reader, const struct entry *entry, struct bus *bus,
                            int64_t interval_ms)
{
    struct device *devices = value_list(reader, entry, MAX_BUS_DEVICES, sizeof(*devices));
    if (!devices)
        return NULL;
    size_t count = entry->value->count;
    if (count == 0 || reader->device_count + count > SITE_MAX_DEVICES) {
        if (count == 0)
            reader_error(reader, entry, "a bus needs a device; add one, or remove the bus");
        else
            reader_error(reader, entry, "a site may have at most %d devices; split it in two",
                         SITE_MAX_DEVICES);
        return NULL;
    }
    reader->device_count += count;

    bus->devices = devices;
    for (const struct entry *item = entry->value->first; item; item = item->next) {
        struct device *device = &devices[bus->device_count++];
        *device = (struct device){
            .bus = bus,
            .name = "",
            .address = -1,
            .interval_ms = interval_ms,
            .timeout_ms = bus->timeout_ms,
            .line = item->line,
        };
        read_device(reader, item, device);
        reader->incomplete = reader->incomplete || !device->name[0];
    }
    return devices;
}

static void refuse_protocol(const struct section *section, const struct device *device)
{
    const char *names[PROTOCOL_COUNT + 1] = {0};
    size_t count = 0;
    for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++)
        if (device->model->interfaces[protocol].supported)
            names[count++] = protocol_name(protocol);
    reader_error(section->reader, section_get(section, "model"),
                 "a %s does not speak %s; put it on a bus whose `protocol` is %s",
                 device->model->name, protocol_name(device->bus->protocol),
                 reader_join(section->reader, names));
}

static void read_address(const struct section *section, const struct model_interface *interface,
                         struct device *device)
{
    struct reader *reader = section->reader;
    const struct entry *entry = section_get(section, "address");
    bool tcp = device->bus->protocol == PROTOCOL_MODBUS_TCP;
    if (!entry) {
        if (section_misspells(section, "address"))
            return;
        if (interface->has_factory_address)
            device->address = interface->factory_address;
        else
            findings_error(&reader->findings, device->line, "address",
                           "a %s has no factory address, so this key is required; give the one "
                           "that it was set to, or look for it with `plumbctl scan`",
                           device->model->name);
        return;
    }

    int address;
    device->address_line = entry->line;
    if (!value_integer(reader, entry, 0, UINT16_MAX, &address))
        return;
    if ((address >= interface->min_address && address <= interface->max_address) ||
        (tcp && address == TCP_ANY_UNIT))
        device->address = address;
    else
        reader_error(reader, entry, "a %s cannot have address %d on %s; give %d to %d%s",
                     device->model->name, address, protocol_name(device->bus->protocol),
                     interface->min_address, interface->max_address, tcp ? ", or 255" : "");
}

static void refuse_shared_address(struct reader *reader, const struct device *device)
{
    for (const struct device *other = device->bus->devices; other < device; other++) {
        if (device->address < 0 || other->address != device->address)
            continue;
        findings_error(&reader->findings,
                       device->address_line ? device->address_line : device->line, "address",
                       "%s on line %d also has %saddress %d; give each its own", other->name,
                       other->line, device->address_line ? "" : "the factory ", device->address);
        return;
    }
}

void read_addresses(struct reader *reader, const struct entry *entry, struct device *devices)
{
    struct device *device = devices;
    for (const struct entry *item = entry->value->first; item; item = item->next, device++) {
        struct section section = {reader, item, "a device", device_keys};
        if (!device->model)
            continue;
        enum protocol protocol = device->bus->protocol;
        const struct model_interface *interface = &device->model->interfaces[protocol];
        if (!interface->supported) {
            refuse_protocol(&section, device);
        } else if (!interface->alone) {
            read_address(&section, interface, device);
            refuse_shared_address(reader, device);
        } else if (device != devices) {
            reader_error(reader, item, "%s allows one instrument on a line; give %s its own bus",
                         protocol_name(protocol), device->name);
        } else {
            section_refuse(&section, WORDS("address"), "this protocol has no addresses");
        }
    }
}
