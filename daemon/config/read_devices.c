/* A bus's `devices`. */
#include <string.h>

#include "base/text.h"
#include "config/read.h"
#include "config/value.h"

#define MAX_BUS_DEVICES 256
#define TCP_ANY_UNIT 255

static void check_name(const struct section *section, const struct entry *entry)
{
    const struct device *device = section->object;
    section_claim_name(section, entry, "device", device->name);
    if (strchr(device->name, '.')) {
        reader_error(section->reader, entry,
                     "a device's name cannot have a dot, which parts DEVICE.CHANNEL; use - or _");
        section->reader->incomplete = true;
    }
}

static void read_model(const struct section *section, const struct entry *entry)
{
    struct device *device = section->object;
    device->model = read_model_name(section->reader, entry);
}

static void check_range(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    const struct device *device = section->object;
    const struct model *model = device->model;
    if (model->max_range_deg == 0)
        reader_error(reader, entry, "a %s has no range in degrees; %s", model->name,
                     model->built_in ? "remove this key" : "give its channels min and max instead");
    else if (device->range_deg <= 0 || device->range_deg > model->max_range_deg)
        reader_error(reader, entry,
                     "a %s measures up to %g degrees each way; give its range, "
                     "above 0 and no more than that",
                     model->name, model->max_range_deg);
}

static void check_same_sensor(const struct section *section, const struct entry *entry)
{
    const struct device *device = section->object;
    if (!section_get(section, "serial_number"))
        reader_error(section->reader, entry,
                     "this needs `serial_number`, with the correct number; add that key");
    else if (text_equal(device->serial_number, device->same_sensor_as))
        reader_error(section->reader, entry,
                     "this is the same as `serial_number`; give the wrong number that was there "
                     "before, or remove this key");
}

static const struct model_interface *interface_of(const struct device *device)
{
    return &device->model->interfaces[device->bus->protocol];
}

static void default_address(struct reader *reader, struct device *device)
{
    if (interface_of(device)->has_factory_address)
        device->address = interface_of(device)->factory_address;
    else
        findings_error(&reader->findings, device->line, "address",
                       "a %s has no factory address, so this key is required; give the one "
                       "that it was set to, or look for it with `plumbctl scan`",
                       device->model->name);
}

static void check_address(const struct section *section, const struct entry *entry)
{
    struct device *device = section->object;
    const struct model_interface *interface = interface_of(device);
    bool tcp = device->bus->protocol == PROTOCOL_MODBUS_TCP;
    device->address_line = entry->line;
    if ((device->address >= interface->min_address && device->address <= interface->max_address) ||
        (tcp && device->address == TCP_ANY_UNIT))
        return;
    reader_error(section->reader, entry, "a %s cannot have address %d on %s; give %d to %d%s",
                 device->model->name, device->address, protocol_name(device->bus->protocol),
                 interface->min_address, interface->max_address, tcp ? ", or 255" : "");
    device->address = -1;
}

static const char *needs_addresses(const struct section *section)
{
    return interface_of(section->object)->alone ? "this protocol has no addresses" : NULL;
}

static const struct key device_keys[] = {
    {"name", KEY_NAME(struct device, name), .required = GIVE_A_NAME, .check = check_name},
    {"model", KEY_REFERENCE(struct device, model, model_table),
     .required = "add one such as `model: solar2`", .read = read_model},
    {"address", KEY_INTEGER(struct device, address, 0, UINT16_MAX), .refusal = needs_addresses,
     .check = check_address},
    {"interval", KEY_DURATION(struct device, interval_ms, MIN_INTERVAL_MS, MAX_INTERVAL_MS)},
    {"timeout", KEY_DURATION(struct device, timeout_ms, 1, MAX_TIMEOUT_MS)},
    {"range", KEY_NUMBER(struct device, range_deg), .check = check_range},
    {"serial_number", KEY_NAME(struct device, serial_number)},
    {"same_sensor_as", KEY_NAME(struct device, same_sensor_as), .check = check_same_sensor},
    {"description", KEY_PROSE(struct device, description), .reload = RELOAD_IN_PLACE,
     .unrecorded = true},
    {"channels", KEY_LIST(struct device, channels, channel_count, channel_table),
     .read = read_channels},
    {0},
};

static const char *name_of(const void *device)
{
    return ((const struct device *)device)->name;
}

const struct key_table device_table = {
    .what = "a device", .keys = device_keys, .noun = "device", .device_of = name_of};

static void read_device(struct reader *reader, const struct entry *entry, struct device *device)
{
    struct section section = SECTION(reader, entry, device_table, device);
    if (!section_open(&section))
        return;
    section_read(&section,
                 WORDS("name", "interval", "timeout", "serial_number", "description", "model"));
    if (!device->model)
        return;
    device->range_deg = device->model->max_range_deg;
    section_skip(&section, WORDS("address")); /* until read_addresses() */
    section_read_rest(&section);
}

void read_devices(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct bus *bus = section->object;
    struct device *devices = value_list(reader, entry, MAX_BUS_DEVICES, sizeof(*devices));
    if (!devices)
        return;
    size_t count = entry->value->count;
    if (count == 0 || reader->device_count + count > SITE_MAX_DEVICES) {
        if (count == 0)
            reader_error(reader, entry, "a bus needs a device; add one, or remove the bus");
        else
            reader_error(reader, entry, "a site may have at most %d devices; split it in two",
                         SITE_MAX_DEVICES);
        return;
    }
    reader->device_count += count;

    bus->devices = devices;
    for (const struct entry *item = entry->value->first; item; item = item->next) {
        struct device *device = &devices[bus->device_count++];
        *device = (struct device){
            .bus = bus,
            .name = "",
            .address = -1,
            .interval_ms = bus->interval_ms,
            .timeout_ms = bus->timeout_ms,
            .line = item->line,
        };
        read_device(reader, item, device);
        device->fastest_interval_ms = device->interval_ms;
        reader->incomplete = reader->incomplete || !device->name[0];
    }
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

static void read_address(struct reader *reader, const struct entry *entry, struct device *device)
{
    struct section section = SECTION(reader, entry, device_table, device);
    const struct model_interface *interface = interface_of(device);
    if (!interface->supported) {
        refuse_protocol(&section, device);
    } else if (interface->alone && device != device->bus->devices) {
        reader_error(reader, entry, "%s allows one instrument on a line; give %s its own bus",
                     protocol_name(device->bus->protocol), device->name);
    } else {
        section_read(&section, WORDS("address"));
        if (!interface->alone && !section_get(&section, "address") &&
            !section_misspells(&section, "address"))
            default_address(reader, device);
        refuse_shared_address(reader, device);
    }
}

void read_addresses(const struct section *section, const struct entry *entry)
{
    const struct bus *bus = section->object;
    /* The site is not constant until it has been read. */
    struct device *device = (struct device *)bus->devices;
    if (!device)
        return;
    for (const struct entry *item = entry->value->first; item; item = item->next, device++)
        if (device->model)
            read_address(section->reader, item, device);
}
