/* `scan`: asks one address at one speed in each step, as every model that could be there. */
#include <string.h>

#include "base/clock.h"
#include "base/text.h"
#include "commands/scan/scan.h"

#define LONGEST_TIMEOUT_MS 10000

/* What a Modbus TCP device is called when it is not behind a gateway. */
#define DIRECT_UNIT 255

static bool can_identify(const struct driver *driver, enum protocol protocol)
{
    return driver->model && (driver->protocols & PROTOCOL_BIT(protocol)) && driver->commissioning &&
           driver->commissioning->identify;
}

static void add_speed(struct scan_state *scan, uint32_t baud)
{
    for (size_t i = 0; i < scan->speed_count; i++)
        if (scan->speeds[i] == baud)
            return;
    if (scan->speed_count < SCAN_MAX_SPEEDS)
        scan->speeds[scan->speed_count++] = baud;
}

/* The bus's own speed comes first, then the factory ones, and then the rest. */
static int plan_speeds(struct scan_state *scan, const struct bus *bus, const json_t *which,
                       struct error *err)
{
    bool all = text_equal(json_string_value(which), "all");

    add_speed(scan, bus->baud);
    if (!which)
        return 0;
    if (!all && !text_equal(json_string_value(which), "factory"))
        return error_set(err, -EINVAL, "\"speeds\" must be \"all\" or \"factory\"");
    if (!bus->serial)
        return error_set(err, -EINVAL, "speeds can only be tried on a serial port");

    for (int pass = 0; pass < 2; pass++) {
        for (const struct driver *const *driver = drivers_all(); *driver; driver++) {
            if (!can_identify(*driver, bus->protocol))
                continue;
            const struct model *model = (*driver)->model;
            uint32_t factory = model->interfaces[bus->protocol].baud;
            if (factory)
                add_speed(scan, factory);
            for (const uint32_t *baud = model->bauds; pass && baud && *baud; baud++)
                if (all || !factory)
                    add_speed(scan, *baud);
        }
    }
    return 0;
}

static int plan_addresses(struct scan_state *scan, const struct bus *bus, const struct call *call,
                          struct error *err)
{
    bool tcp = bus->protocol == PROTOCOL_MODBUS_TCP;
    int64_t lowest = UINT8_MAX, highest = 0;

    for (const struct driver *const *driver = drivers_all(); *driver; driver++) {
        if (!can_identify(*driver, bus->protocol))
            continue;
        const struct model_interface *interface = &(*driver)->model->interfaces[bus->protocol];
        if (interface->alone) {
            scan->addresses[scan->address_count++] = -1;
            return 0;
        }
        /* A gateway would broadcast unit 0. */
        lowest = MIN(lowest, MAX(interface->min_address, tcp));
        highest = MAX(highest, interface->max_address);
    }

    int64_t first = lowest, last = tcp ? DIRECT_UNIT : highest;
    int r = call_integer(call, "first_address", lowest, last, &first, err);
    if (r == 0)
        r = call_integer(call, "last_address", first, last, &last, err);
    if (r < 0)
        return r;
    if (tcp && last == DIRECT_UNIT)
        scan->addresses[scan->address_count++] = DIRECT_UNIT;
    for (int64_t address = first; address <= MIN(last, highest); address++)
        scan->addresses[scan->address_count++] = (int)address;
    return scan->address_count > 0 ? 0 : error_set(err, -EINVAL, "no unit has such an address");
}

static json_t *describe_bus(const struct bus *bus)
{
    json_t *port = bus->serial              ? json_text(bus->serial)
                   : strchr(bus->host, ':') ? json_sprintf("[%s]:%u", bus->host, bus->tcp_port)
                                            : json_sprintf("%s:%u", bus->host, bus->tcp_port);

    return json_pack("{s:o, s:o, s:s, s:s, s:i, s:b, s:b}", "name", json_text(bus->name),
                     bus->serial ? "serial" : "tcp", port, "protocol", protocol_name(bus->protocol),
                     "parity", parity_name(bus->parity), "stop_bits", bus->stop_bits, "echo",
                     bus->echo, "rs485", bus->rs485);
}

static int plan(const struct bus *bus, struct call *call, struct error *err)
{
    struct scan_state *scan = call->state;

    scan->timeout_ms = bus->timeout_ms;
    int r = call_integer(call, "timeout_ms", 1, LONGEST_TIMEOUT_MS, &scan->timeout_ms, err);
    if (r == 0)
        r = plan_speeds(scan, bus, json_object_get(call->request, "speeds"), err);
    if (r == 0)
        r = plan_addresses(scan, bus, call, err);
    if (r < 0)
        return r;

    json_t *described = describe_bus(bus);
    if (scan->timeout_ms > bus->timeout_ms)
        json_object_set_new(described, "timeout_ms", json_integer(scan->timeout_ms));
    json_object_update_new(call->reply,
                           json_pack("{s:o, s:[], s:[]}", "bus", described, "found", "garbled"));
    return 0;
}

/* What answered at one address. */
struct scan_finding {
    const struct model *model; /* the best match */
    struct identity identity;
    unsigned rivals; /* models that match as well as it does */
    char candidates[128];
};

static void weigh(struct scan_finding *finding, const struct model *model,
                  const struct identity *identity)
{
    if (identity->match == MATCH_NONE || identity->match < finding->identity.match)
        return;
    if (identity->match > finding->identity.match)
        *finding = (struct scan_finding){.model = model, .identity = *identity};
    else
        finding->rivals++;
    text_append(finding->candidates, sizeof(finding->candidates), "%s%s",
                finding->rivals ? " or " : "", model->name);
}

static int examine(const struct bus_access *access, struct whereabouts where,
                   struct scan_finding *finding, struct error *err)
{
    bool answered = false;

    for (const struct driver *const *driver = drivers_all(); *driver; driver++) {
        struct identity identity = {0};
        struct stand_in stand_in;

        if (!can_identify(*driver, access->bus->protocol))
            continue;
        int r = stand_in_begin(&stand_in, access, (*driver)->model, where, err);
        if (r < 0)
            return r;
        r = (*driver)->commissioning->identify(stand_in.instrument, &identity, err);
        stand_in_end(&stand_in);
        if (r < 0 && !(answered && is_line_fault(r)))
            return r;
        /* A model that could not be ruled out might be the right one. */
        if (r < 0)
            identity = (struct identity){.match = MATCH_POSSIBLE};
        answered = true;
        weigh(finding, (*driver)->model, &identity);
        if (r < 0 && finding->model == (*driver)->model)
            finding->rivals++;
        if (identity.match == MATCH_CERTAIN)
            break;
    }
    return 0;
}

static json_t *describe_place(struct whereabouts where)
{
    return json_pack("{s:o, s:o}", "address", json_integer_if(where.address >= 0, where.address),
                     "baud", json_integer_if(where.baud != 0, where.baud));
}

static json_t *describe_finding(const struct bus_access *access, struct whereabouts where,
                                const struct scan_finding *finding)
{
    const struct instrument *configured = bus_instrument_at(access, where.address);
    const struct identity *identity = &finding->identity;
    bool known = finding->model && finding->rivals == 0;
    json_t *found = describe_place(where);

    json_t *detail = known            ? json_text(identity->detail.text)
                     : finding->model ? json_sprintf("it may be a %s", finding->candidates)
                                      : json_string("its registers match no built-in model");
    json_object_update_new(
        found,
        json_pack("{s:s?, s:b, s:o, s:o, s:s}", "model", known ? finding->model->name : NULL,
                  "certain", known && identity->match == MATCH_CERTAIN, "serial_number",
                  json_text(known && identity->serial_number[0] ? identity->serial_number : NULL),
                  "detail", detail, "protocol",
                  identity->protocol ?: protocol_name(access->bus->protocol)));
    if (configured) {
        json_object_set_new(found, "device", json_text(configured->device->name));
        json_object_set_new(found, "configured_model", json_text(configured->device->model->name));
    }
    return found;
}

/* A Modbus TCP device may ignore the unit id, and would then be found at every one. */
static bool answers_as_any_unit(const struct bus_access *access, struct whereabouts where)
{
    static const int unlikely[] = {245, 246, 247};
    struct error ignored;

    for (size_t i = 0; i < ARRAY_SIZE(unlikely); i++) {
        where.address = unlikely[i];
        if (examine(access, where, &(struct scan_finding){0}, &ignored) < 0)
            return false;
    }
    return true;
}

/* Returns whether there can be no other instrument to find. */
static bool report_found(const struct bus_access *access, struct call *call,
                         struct whereabouts where, const struct scan_finding *finding,
                         json_t *progress)
{
    struct scan_state *scan = call->state;
    json_t *found = describe_finding(access, where, finding);

    json_object_set(progress, "found", found);
    json_array_append_new(json_object_get(call->reply, "found"), found);
    if (where.address < 0)
        return true;
    scan->seen[where.address] = bus_instrument_at(access, where.address) != NULL;
    return access->bus->protocol == PROTOCOL_MODBUS_TCP && where.address == DIRECT_UNIT &&
           answers_as_any_unit(access, where);
}

/* Where replies bear no address, each silence stops the whole line for a while. On a line with no
 * polls to mislead that can be skipped, if whatever answers is asked again after a true quiet. */
static bool skip_quiet_time(const struct bus_access *access, const struct scan_state *scan)
{
    if (access->bus->device_count > 0 || scan->doubted ||
        access->wire->quiet_until_us <= clock_now_us())
        return false;
    access->wire->quiet_until_us = 0;
    return true;
}

static int scan_next(const struct bus_access *access, struct call *call, struct error *err)
{
    struct scan_state *scan = call->state;
    size_t total = scan->speed_count * scan->address_count;
    struct whereabouts where = {scan->addresses[scan->done % scan->address_count],
                                scan->speeds[scan->done / scan->address_count], scan->timeout_ms};
    int64_t quiet_until_us = access->wire->quiet_until_us;
    bool hasty = skip_quiet_time(access, scan);
    struct scan_finding finding = {0};

    int r = where.address >= 0 && scan->seen[where.address] ? -ETIMEDOUT
                                                            : examine(access, where, &finding, err);
    /* A device that has answered to its own unit id may hang up on any other. */
    if (r == -ENOTCONN && port_was_hung_up(access->wire->port) &&
        json_array_size(json_object_get(call->reply, "found")) > 0)
        r = -ETIMEDOUT;
    if (r < 0 && !is_line_fault(r))
        return r;
    access->wire->quiet_until_us = MAX(access->wire->quiet_until_us, quiet_until_us);
    scan->doubted = hasty && r != -ETIMEDOUT;
    if (scan->doubted)
        return 1;

    json_t *progress = describe_place(where);
    scan->done =
        r == 0 && report_found(access, call, where, &finding, progress) ? total : scan->done + 1;
    if (r == -EBADMSG) {
        json_t *garbled = describe_place(where);
        json_object_set_new(garbled, "detail", json_text(err->text));
        json_array_append_new(json_object_get(call->reply, "garbled"), garbled);
    }
    json_object_set_new(progress, "done", json_integer((json_int_t)scan->done));
    json_object_set_new(progress, "total", json_integer((json_int_t)total));
    call->progress(call, progress);
    return scan->done < total;
}

int scan_step(const struct bus_access *access, struct call *call, struct error *err)
{
    const struct scan_state *scan = call->state;

    int r = scan->address_count == 0 ? plan(access->bus, call, err) : 0;
    if (r == 0)
        r = scan_next(access, call, err);
    /* The polls that a quiet line has held up go first. */
    if (access->bus->device_count > 0)
        call->resume_us = access->wire->quiet_until_us + 10 * US_PER_MS;
    return r;
}
