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

static void claim_port(struct reader *reader, const struct entry *entry, const char *port)
{
    int earlier = reader_claim(reader, "port", port, entry->line);
    if (earlier)
        reader_error(reader, entry,
                     "the bus on line %d also uses %s; list all of a port's devices under one bus",
                     earlier, port);
}

static void read_serial(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct bus *bus = section->object;
    if (!entry)
        return;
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

static void read_tcp(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    struct bus *bus = section->object;
    if (!entry)
        return;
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

/* False if the bus is left with no protocol that it can carry. */
static bool settle_protocol(const struct section *section)
{
    struct bus *bus = section->object;
    const struct entry *entry = section_get(section, "protocol");
    if (!entry) {
        bus->protocol = default_protocol(bus);
        return !section_misspells(section, "protocol");
    }
    if (!section_has_value(section, "protocol"))
        return false;
    if (bus->serial && bus->protocol == PROTOCOL_MODBUS_TCP)
        reader_error(section->reader, entry, "a serial port cannot carry this; use modbus-rtu");
    else if (bus->host && bus->protocol == PROTOCOL_SPECTRON_9BIT)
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

static void check_model_baud(struct reader *reader, const struct entry *entry,
                             const struct model *model, uint32_t baud)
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

static void check_baud(const struct section *section, const struct entry *entry)
{
    struct bus *bus = section->object;
    bus->baud_line = entry->line;
    for (size_t i = 0; i < bus->device_count; i++)
        if (interface_of(&bus->devices[i]) && bus->devices[i].model->bauds)
            check_model_baud(section->reader, entry, bus->devices[i].model, bus->baud);
}

static void default_parity(const struct section *section, struct bus *bus)
{
    const struct device *first = NULL;
    for (size_t i = 0; i < bus->device_count; i++) {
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

static const char *needs_serial_line(const struct section *section)
{
    const struct bus *bus = section->object;
    if (bus->protocol != PROTOCOL_MODBUS_TCP)
        return NULL;
    return "modbus-tcp has no serial line (for a serial device server, add `protocol: modbus-rtu`)";
}

static const char *needs_parity_bit(const struct section *section)
{
    const struct bus *bus = section->object;
    if (bus->protocol == PROTOCOL_SPECTRON_9BIT)
        return "this protocol uses the parity bit for addressing";
    return needs_serial_line(section);
}

static const char *needs_serial_port(const struct section *section)
{
    const struct bus *bus = section->object;
    if (bus->host && bus->protocol != PROTOCOL_MODBUS_TCP)
        return "a serial device server turns its own line round";
    return needs_serial_line(section);
}

static void check_name(const struct section *section, const struct entry *entry)
{
    const struct bus *bus = section->object;
    section_claim_name(section, entry, "bus", bus->name);
}

static void show_tcp(const void *object, FILE *out)
{
    const struct bus *bus = object;
    if (bus->host)
        fprintf(out, "%s port %u", bus->host, bus->tcp_port);
}

static const struct key bus_keys[] = {
    {"name", KEY_NAME(struct bus, name), .required = GIVE_A_NAME, .check = check_name},
    {"serial", KEY_PATH(struct bus, serial), .read = read_serial},
    {"tcp", KEY_TEXT(struct bus, host), .read = read_tcp, .show = show_tcp},
    {"protocol", KEY_WORD(struct bus, protocol, protocol_names)},
    {"baud", KEY_INTEGER(struct bus, baud, MIN_BAUD, MAX_BAUD), .refusal = needs_serial_line,
     .check = check_baud},
    {"parity", KEY_WORD(struct bus, parity, parity_names), .refusal = needs_parity_bit},
    {"stop_bits", KEY_INTEGER(struct bus, stop_bits, 1, 2), .refusal = needs_serial_line},
    {"interval", KEY_DURATION(struct bus, interval_ms, MIN_INTERVAL_MS, MAX_INTERVAL_MS),
     .reload = RELOAD_INDIRECT},
    {"timeout", KEY_DURATION(struct bus, timeout_ms, 1, MAX_TIMEOUT_MS)},
    {"retries", KEY_INTEGER(struct bus, retries, 0, MAX_RETRIES)},
    {"gap", KEY_DURATION(struct bus, gap_ms, 0, 10 * MS_PER_S)},
    {"echo", KEY_FLAG(struct bus, echo), .refusal = needs_serial_line},
    {"rs485", KEY_FLAG(struct bus, rs485), .refusal = needs_serial_port},
    {"connect_delay", KEY_DURATION(struct bus, connect_delay_ms, 0, MAX_TIMEOUT_MS)},
    {"devices", KEY_LIST(struct bus, devices, device_count, device_table),
     .required = "list its instruments", .read = read_devices},
    {0},
};

static const struct key bus_derived[] = {
    {"tcp_port", KEY_INTEGER(struct bus, tcp_port, 1, UINT16_MAX)},
    {0},
};

const struct key_table bus_table = {
    .what = "a bus", .noun = "bus", .keys = bus_keys, .derived = bus_derived};

/* A serial line's speed and parity are by default those that its devices leave the factory with. */
static void read_line_settings(struct section *section, struct bus *bus)
{
    bool has_line = bus->protocol != PROTOCOL_MODBUS_TCP;
    section_read(section, WORDS("baud"));
    if (has_line && !section_get(section, "baud") && !section_misspells(section, "baud"))
        default_baud(section, bus);
    if (has_line && !section_get(section, "parity"))
        default_parity(section, bus);
}

static void read_bus(struct reader *reader, const struct entry *entry, struct bus *bus)
{
    struct section section = SECTION(reader, entry, bus_table, bus);
    *bus = (struct bus){
        .name = "",
        .stop_bits = 1,
        .interval_ms = reader->site->interval_ms,
        .retries = 1,
        .line = entry->line,
    };
    if (!section_open(&section))
        return;
    section_read(&section, WORDS("name"));
    bool has_port = section_choose(&section, WORDS("serial", "tcp")) >= 0;
    if (has_port)
        section_read(&section, WORDS("serial", "tcp"));

    /* What the devices inherit must come before them, and the protocol's default follows them. */
    bus->timeout_ms = bus->serial ? 200 : MS_PER_S;
    section_read(&section,
                 WORDS("interval", "timeout", "gap", "connect_delay", "retries", "devices"));
    if (!has_port)
        return;
    section_read(&section, WORDS("protocol"));
    if (!settle_protocol(&section))
        return;
    read_line_settings(&section, bus);
    section_read_rest(&section);
    read_addresses(&section, section_get(&section, "devices"));
}

static void read_bus_list(struct reader *reader, const struct entry *entry)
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

static bool is_empty(const struct node *node)
{
    return node->kind == NODE_TEXT ? node_is_null(node) : node->count == 0;
}

void read_buses(const struct section *section, const struct entry *entry)
{
    struct reader *reader = section->reader;
    if (entry && !is_empty(entry->value))
        read_bus_list(reader, entry);
    else if (entry || !section_misspells(section, "buses"))
        findings_error(&reader->findings, (entry ? entry : section->entry)->line, "buses",
                       "there is nothing to poll yet; edit this file to list each serial port or "
                       "TCP address and its instruments under `buses`, as `man plumbd.yaml` shows");
    reader->incomplete = reader->incomplete || reader->site->bus_count == 0;
}
