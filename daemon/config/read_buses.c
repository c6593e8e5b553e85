/* The `buses` section: ports, protocols and line settings. */
#include <arpa/inet.h>
#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "config/read.h"
#include "config/value.h"

#define MODBUS_TCP_PORT 502
#define MIN_BAUD 50
#define MAX_BAUD 4000000
#define ASSUMED_BAUD 9600
#define MAX_RETRIES 10
#define MAX_HOST_BYTES 253
#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_"

static const char *const bus_keys[] = {
    "name",    "serial",  "tcp", "protocol", "baud",  "parity",        "stop_bits", "interval",
    "timeout", "retries", "gap", "echo",     "rs485", "connect_delay", "devices",   NULL,
};

static void claim_port(struct reader *reader, const struct entry *entry, const char *port)
{
    int earlier = reader_claim(reader, "port", port, entry->line);
    if (earlier)
        reader_error(reader, entry,
                     "the bus on line %d also uses %s; list all of a port's devices under one bus",
                     earlier, port);
}

static void read_serial(struct reader *reader, const struct entry *entry, struct bus *bus)
{
    bus->serial = "";
    if (!value_path(reader, entry, &bus->serial))
        return;
    AUTO_FREE char *resolved = realpath(bus->serial, NULL);
    claim_port(reader, entry,
               arena_format(&reader->scratch, "%s", resolved ? resolved : bus->serial));

    const char *written = entry->value->text;
    if (text_starts_with(written, "/dev/ttyUSB") || text_starts_with(written, "/dev/ttyACM"))
        reader_advise(reader, entry,
                      "USB adapters can trade names like %s at boot or when replugged; use its "
                      "name under /dev/serial/by-id",
                      written);
    else if (!resolved && (text_starts_with(written, "tty") || text_starts_with(written, "COM") ||
                           text_starts_with(written, "dev/")))
        reader_advise(reader, entry,
                      "this means %s; a serial port's path starts with /dev/, and "
                      "`ls /dev/serial/by-id` lists the adapters",
                      bus->serial);
}

static bool is_ipv6(const char *host)
{
    char bare[INET6_ADDRSTRLEN + 1];
    struct in6_addr address;
    text_copy(bare, MIN(sizeof(bare), strcspn(host, "%") + 1), host);
    return inet_pton(AF_INET6, bare, &address) == 1;
}

/* The resolver would take 010.0.0.1 for 8.0.0.1, and 10.1 for 10.0.0.1. */
static const char *host_fault(const char *host)
{
    struct in_addr address;
    if (strchr(host, ':'))
        return is_ipv6(host) ? NULL : "write HOST, HOST:PORT or \"[IPV6]:PORT\"";
    if (!host[0] || host[strspn(host, HOST_CHARACTERS)] || strlen(host) > MAX_HOST_BYTES)
        return "write HOST, HOST:PORT or \"[IPV6]:PORT\"";
    if (!host[strspn(host, "0123456789.")] && inet_pton(AF_INET, host, &address) != 1)
        return "write four numbers from 0 to 255, without leading zeros";
    return NULL;
}

/* Cuts the text in place. `port` is left alone if there is none. */
static char *split_endpoint(char *text, const char **port)
{
    char *end = text[0] == '[' ? strchr(text, ']') : NULL;
    if (end && (!end[1] || end[1] == ':')) {
        *end = '\0';
        if (end[1])
            *port = end + 2;
        return text + 1;
    }
    char *colon = strchr(text, ':');
    if (colon && colon == strrchr(text, ':') && colon[1] != '/') {
        *colon = '\0';
        *port = colon + 1;
    }
    return text;
}

static void read_tcp(struct reader *reader, const struct entry *entry, struct bus *bus)
{
    const char *written, *port_text = NULL;
    bus->host = "";
    if (!value_text(reader, entry, &written))
        return;
    char text[VALUE_MAX_TEXT + 1];
    text_copy(text, sizeof(text), written);
    char *host = split_endpoint(text, &port_text);
    const char *fault = host_fault(host);
    int64_t port = MODBUS_TCP_PORT;
    struct error err;
    if (fault) {
        reader_error(reader, entry, "%s is not an address; %s", written, fault);
        return;
    }
    if (port_text && integer_parse(port_text, 1, UINT16_MAX, &port, &err) < 0) {
        reader_error(reader, entry, "bad port: %s", err.text);
        return;
    }
    bus->host = arena_text(reader->kept, host, strlen(host));
    bus->tcp_port = (uint16_t)port;

    for (char *c = host; *c; c++)
        *c = (char)tolower((uint8_t)*c);
    claim_port(reader, entry, arena_format(&reader->scratch, "%s port %d", host, (int)port));
}

static enum protocol default_protocol(const struct bus *bus)
{
    const struct model *model = NULL;
    for (size_t i = 0; i < bus->device_count && !model; i++)
        model = bus->devices[i].model;
    for (enum protocol protocol = 0; model && protocol < PROTOCOL_COUNT; protocol++)
        if (model->interfaces[protocol].preferred && protocol != PROTOCOL_MODBUS_RTU)
            return protocol;
    return bus->serial ? PROTOCOL_MODBUS_RTU : PROTOCOL_MODBUS_TCP;
}

static bool read_protocol(const struct section *section, struct bus *bus)
{
    const struct entry *entry = section_get(section, "protocol");
    int protocol = (int)default_protocol(bus);
    if (entry ? !value_word(section->reader, entry, protocol_names, &protocol)
              : section_misspells(section, "protocol"))
        return false;
    bus->protocol = (enum protocol)protocol;
    if (entry && bus->serial && protocol == PROTOCOL_MODBUS_TCP)
        reader_error(section->reader, entry, "a serial port cannot carry this; use modbus-rtu");
    else if (entry && bus->host && protocol == PROTOCOL_SPECTRON_9BIT)
        reader_error(section->reader, entry,
                     "a serial device server cannot send the ninth bit; use a serial port");
    else
        return true;
    return false;
}

/* How the device works on its bus; NULL if its model is unknown or does not. */
static const struct model_interface *interface_of(const struct device *device)
{
    const struct model_interface *interface =
        device->model ? &device->model->interfaces[device->bus->protocol] : NULL;
    return interface && interface->supported ? interface : NULL;
}

/* Behind a device server the speed only sizes the waits, so the slowest guess is the safe one. */
static void default_baud(const struct section *section, struct bus *bus)
{
    struct findings *findings = &section->reader->findings;
    const struct device *first = NULL;
    for (size_t i = 0; i < bus->device_count; i++) {
        const struct device *device = &bus->devices[i];
        const struct model_interface *interface = interface_of(device);
        if (!interface)
            continue;
        if (bus->serial && !interface->baud) {
            findings_error(findings, bus->line, "baud",
                           "a %s has no factory speed, so this key is required; give the line's",
                           device->model->name);
            return;
        }
        if (bus->serial && first && interface->baud != bus->baud) {
            findings_error(findings, bus->line, "baud",
                           "a %s leaves the factory at %u baud and a %s at %u, so this key is "
                           "required; set them all to one speed, and give it",
                           first->model->name, bus->baud, device->model->name, interface->baud);
            return;
        }
        uint32_t baud = interface->baud ? interface->baud : ASSUMED_BAUD;
        bus->baud = first ? MIN(bus->baud, baud) : baud;
        first = first ? first : device;
    }
}

static void check_baud(struct reader *reader, const struct entry *entry, const struct model *model,
                       uint32_t baud)
{
    char offered[256] = "";
    for (const uint32_t *speed = model->bauds; *speed; speed++) {
        if (*speed == baud)
            return;
        text_append(offered, sizeof(offered), "%s%u", offered[0] ? ", " : "", *speed);
    }
    reader_error(reader, entry, "a %s cannot run at %u baud; use one of %s", model->name, baud,
                 offered);
}

static void read_baud(const struct section *section, struct bus *bus)
{
    const struct entry *entry = section_get(section, "baud");
    int baud;
    if (!entry && !section_misspells(section, "baud"))
        default_baud(section, bus);
    if (!entry || !value_integer(section->reader, entry, MIN_BAUD, MAX_BAUD, &baud))
        return;
    bus->baud = (uint32_t)baud;
    bus->baud_line = entry->line;
    for (size_t i = 0; i < bus->device_count; i++)
        if (interface_of(&bus->devices[i]) && bus->devices[i].model->bauds)
            check_baud(section->reader, entry, bus->devices[i].model, bus->baud);
}

static void read_parity(const struct section *section, struct bus *bus)
{
    const struct entry *entry = section_get(section, "parity");
    int parity;
    if (bus->protocol == PROTOCOL_SPECTRON_9BIT)
        section_refuse(section, WORDS("parity"),
                       "this protocol uses the parity bit for addressing");
    else if (value_word(section->reader, entry, parity_names, &parity))
        bus->parity = (enum parity)parity;

    const struct device *first = NULL;
    for (size_t i = 0; !entry && i < bus->device_count; i++) {
        const struct device *device = &bus->devices[i];
        const struct model_interface *interface = interface_of(device);
        if (!interface || !device->model->built_in)
            continue;
        if (!first) {
            first = device;
            bus->parity = interface->parity;
        } else if (bus->serial && interface->parity != bus->parity) {
            findings_error(&section->reader->findings, bus->line, "parity",
                           "a %s and a %s leave the factory with different parities, so this key "
                           "is required; give the line's",
                           first->model->name, device->model->name);
            return;
        }
    }
}

static void read_line_settings(const struct section *section, struct bus *bus)
{
    struct reader *reader = section->reader;
    if (bus->protocol == PROTOCOL_MODBUS_TCP) {
        section_refuse(section, WORDS("baud", "parity", "stop_bits", "echo", "rs485"),
                       "modbus-tcp has no serial line (for a serial device server, add "
                       "`protocol: modbus-rtu`)");
        return;
    }
    read_baud(section, bus);
    read_parity(section, bus);

    int stop_bits;
    if (value_integer(reader, section_get(section, "stop_bits"), 1, 2, &stop_bits))
        bus->stop_bits = (uint8_t)stop_bits;
    value_flag(reader, section_get(section, "echo"), &bus->echo);
    if (bus->serial)
        value_flag(reader, section_get(section, "rs485"), &bus->rs485);
    else
        section_refuse(section, WORDS("rs485"), "a serial device server turns its own line round");
}

static void read_timing(const struct section *section, struct bus *bus, int64_t *interval_ms)
{
    struct reader *reader = section->reader;
    int retries = 1;
    bus->timeout_ms = bus->serial ? 200 : MS_PER_S;
    value_duration(reader, section_get(section, "interval"), MIN_INTERVAL_MS, MAX_INTERVAL_MS,
                   interval_ms);
    value_duration(reader, section_get(section, "timeout"), 1, MAX_TIMEOUT_MS, &bus->timeout_ms);
    value_duration(reader, section_get(section, "gap"), 0, 10 * MS_PER_S, &bus->gap_ms);
    value_duration(reader, section_get(section, "connect_delay"), 0, MAX_TIMEOUT_MS,
                   &bus->connect_delay_ms);
    value_integer(reader, section_get(section, "retries"), 0, MAX_RETRIES, &retries);
    bus->retries = (unsigned)retries;
}

static void read_bus(struct reader *reader, const struct entry *entry, struct bus *bus)
{
    struct section section = {reader, entry, "a bus", bus_keys};
    *bus = (struct bus){.name = "", .stop_bits = 1, .line = entry->line};
    if (!section_open(&section))
        return;
    bus->name = section_name(&section, "bus");

    int link = section_choose(&section, WORDS("serial", "tcp"));
    if (link == 0)
        read_serial(reader, section_get(&section, "serial"), bus);
    else if (link == 1)
        read_tcp(reader, section_get(&section, "tcp"), bus);

    int64_t interval_ms = reader->interval_ms;
    read_timing(&section, bus, &interval_ms);
    const struct entry *list = section_require(&section, "devices", "list its instruments");
    struct device *devices = read_devices(reader, list, bus, interval_ms);
    if (link < 0 || !read_protocol(&section, bus))
        return;
    read_line_settings(&section, bus);
    if (devices)
        read_addresses(reader, list, devices);
}

void read_buses(struct reader *reader, const struct entry *entry)
{
    struct bus *buses = value_list(reader, entry, SITE_MAX_BUSES, sizeof(*buses));
    if (!buses)
        return;
    reader->site->buses = buses;
    for (const struct entry *item = entry->value->first; item; item = item->next) {
        struct bus *bus = &buses[reader->site->bus_count++];
        read_bus(reader, item, bus);
        reader->incomplete = reader->incomplete || bus->device_count == 0;
    }
}
