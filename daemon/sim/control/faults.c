/* The commands that break things. */
#include "base/clock.h"
#include "sim/control/requests.h"
#include "sim/models/models.h"

#define DELAY_MAX_MS 3600000

static int unpack_bus(struct sim *sim, json_t *request, struct line **line, struct error *err)
{
    const char *bus;

    const int r = control_unpack(request, err, "{ss}", "bus", &bus);
    return r < 0 ? r : sim_find_line(sim, bus, line, err);
}

int control_plug(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    struct line *line;

    (void)reply;
    const int r = unpack_bus(sim, request, &line, err);
    if (r < 0)
        return r;
    /* While a history is being written, no line has a port. */
    return sim->config_path[0] ? line_plug(line, err) : 0;
}

int control_unplug(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    struct line *line;

    (void)reply;
    const int r = unpack_bus(sim, request, &line, err);
    if (r < 0)
        return r;
    line_unplug(line);
    return 0;
}

int control_send(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    const char *bus, *hex;
    struct line *line;
    struct frame frame;

    (void)reply;
    int r = control_unpack(request, err, "{ss ss}", "bus", &bus, "hex", &hex);
    if (r < 0 || (r = sim_find_line(sim, bus, &line, err)) < 0 ||
        (r = frame_parse_hex(hex, &frame, err)) < 0)
        return r;
    wire_delay_post(line, NULL, frame.bytes, frame.size, clock_now_us());
    return 0;
}

/* Either name may be NULL, and then so is what it would name. */
static int find_target(struct sim *sim, const char *bus, const char *device, struct line **line,
                       struct sensor **sensor, struct error *err)
{
    *line = NULL;
    *sensor = NULL;
    if (device)
        return sim_find_sensor(sim, device, line, sensor, err);
    return bus ? sim_find_line(sim, bus, line, err) : 0;
}

static void set_line_fault(struct sim *sim, const struct line *only, enum fault_kind kind, bool on,
                           int64_t delay_ms)
{
    for (size_t i = 0; i < sim->line_count; i++)
        if (!only || sim->lines[i] == only)
            line_set_fault(sim->lines[i], kind, on, delay_ms);
}

static int check_fault(const struct fault *fault, struct error *err)
{
    const enum fault_kind kind = fault->kind;
    const bool needs_delay = kind == FAULT_LATE || kind == FAULT_PAUSE ||
                             kind == FAULT_CLOSE_IDLE || kind == FAULT_DEAF_AFTER_CONNECT;
    const bool narrowed = fault->sensor || fault->probability < 1 || fault->count >= 0 ||
                          fault->skip || fault->function >= 0 || fault->first_register >= 0;

    if (fault->probability < 0 || fault->probability > 1)
        return error_set(err, -ERANGE, "probability must be from 0 to 1");
    if (fault->delay_ms < needs_delay || fault->max_delay_ms < fault->delay_ms ||
        fault->max_delay_ms > DELAY_MAX_MS)
        return error_set(err, -ERANGE,
                         "%s takes a delay_ms from %d to %d, and no max_delay_ms "
                         "below it",
                         fault_name(kind), needs_delay, DELAY_MAX_MS);
    if (fault->code < 1 || fault->code >= MODBUS_EXCEPTION_MAX)
        return error_set(err, -ERANGE, "code must be from 1 to %d", MODBUS_EXCEPTION_MAX - 1);
    if (kind == FAULT_REPLY && !fault->bytes.size)
        return error_set(err, -EINVAL, "reply needs the bytes to send, in hex");
    if (kind >= FAULT_REQUEST_KINDS && narrowed)
        return error_set(err, -EINVAL,
                         "%s is a fault of a whole bus, and takes only bus and "
                         "delay_ms",
                         fault_name(kind));
    return 0;
}

static int parse_fault(struct sim *sim, json_t *request, struct fault *fault, struct error *err)
{
    const char *kind, *device = NULL, *bus = NULL, *hex = "";
    int count = -1, skip = 0, delay_ms = 0, max_delay_ms = -1, code = -1;
    struct line *line;
    struct sensor *sensor;

    *fault =
        (struct fault){.function = -1, .first_register = -1, .last_register = -1, .probability = 1};
    int r =
        control_unpack(request, err, "{ss s?s s?s s?F s?i s?i s?i s?i s?i s?i s?i s?i s?s}", "kind",
                       &kind, "device", &device, "bus", &bus, "probability", &fault->probability,
                       "count", &count, "skip", &skip, "function", &fault->function, "register",
                       &fault->first_register, "last_register", &fault->last_register, "delay_ms",
                       &delay_ms, "max_delay_ms", &max_delay_ms, "code", &code, "hex", &hex);
    if (r < 0 || (r = fault_parse_kind(kind, &fault->kind, err)) < 0 ||
        (r = find_target(sim, bus, device, &line, &sensor, err)) < 0 ||
        (r = frame_parse_hex(hex, &fault->bytes, err)) < 0)
        return r;

    if (code < 0)
        code = fault->kind == FAULT_REFUSE ? MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS
                                           : MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY;
    fault->line = line;
    fault->sensor = sensor;
    fault->count = count;
    fault->skip = skip;
    fault->last_register = MAX(fault->last_register, fault->first_register);
    fault->delay_ms = delay_ms;
    fault->max_delay_ms = max_delay_ms < 0 ? delay_ms : max_delay_ms;
    fault->code = (unsigned)code;
    return check_fault(fault, err);
}

int control_fault(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    struct fault fault;

    (void)reply;
    const int r = parse_fault(sim, request, &fault, err);
    if (r < 0)
        return r;
    if (fault.kind < FAULT_REQUEST_KINDS)
        return faults_add(&sim->stage.faults, &fault, err);
    set_line_fault(sim, fault.line, fault.kind, true, fault.delay_ms);
    return 0;
}

int control_clear(struct sim *sim, json_t *request, json_t *reply, struct error *err)
{
    const char *name = NULL, *device = NULL, *bus = NULL;
    enum fault_kind kind = FAULT_KINDS;
    struct line *line;
    struct sensor *sensor;

    (void)reply;
    int r = control_unpack(request, err, "{s?s s?s s?s}", "kind", &name, "device", &device, "bus",
                           &bus);
    if (r < 0 || (name && (r = fault_parse_kind(name, &kind, err)) < 0) ||
        (r = find_target(sim, bus, device, &line, &sensor, err)) < 0)
        return r;

    faults_clear(&sim->stage.faults, kind, line, sensor);
    for (enum fault_kind each = FAULT_REQUEST_KINDS; each < FAULT_KINDS && !sensor; each++)
        if (!name || each == kind)
            set_line_fault(sim, line, each, false, 0);
    return 0;
}
