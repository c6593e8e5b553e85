/* Modbus RTU and TCP. libmodbus writes each frame into a socket pair, from which the line takes it
 * to delay or damage. */
#include <string.h>
#include <sys/socket.h>

#include "sim/models/models.h"
#include "sim/protocols/protocols.h"

#define CRC_SIZE 2
#define MBAP_SIZE 6 /* before the unit id */
#define DIRECT_UNIT_ID 255

enum {
    FUNCTION_VENDOR = 0x6E,
    VENDOR_SET_BAUD = 0x8F,
    VENDOR_SET_ADDRESS = 0x91,
};

struct responder {
    modbus_t *rtu, *tcp;
    int pair[2];
};

int responder_new(struct responder **responder, struct error *err)
{
    struct responder *made = malloc(sizeof(*made));

    if (!made)
        return error_no_memory(err);
    /* Neither context is ever connected, so the port and the address mean nothing. */
    *made = (struct responder){
        .rtu = modbus_new_rtu("unused", 9600, 'N', 8, 1),
        .tcp = modbus_new_tcp(NULL, 0),
        .pair = {-1, -1},
    };
    if (!made->rtu || !made->tcp ||
        socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, made->pair) < 0) {
        const int r = error_errno(err, -errno, "cannot set up libmodbus");
        responder_free(made);
        return r;
    }
    modbus_set_socket(made->rtu, made->pair[0]);
    modbus_set_socket(made->tcp, made->pair[0]);
    *responder = made;
    return 0;
}

void responder_free(struct responder *responder)
{
    if (!responder)
        return;
    modbus_free(responder->rtu);
    modbus_free(responder->tcp);
    close_cleanup(&responder->pair[0]);
    close_cleanup(&responder->pair[1]);
    free(responder);
}

static void collect(struct responder *responder, struct frame *frame)
{
    const ssize_t size = read(responder->pair[1], frame->bytes, sizeof(frame->bytes));

    frame->size = (size_t)MAX(size, 0);
}

/* Has libmodbus add the CRC. `body` may be the frame's own bytes. */
static void seal(struct responder *responder, const uint8_t *body, size_t size, struct frame *frame)
{
    modbus_send_raw_request(responder->rtu, body, (int)size);
    collect(responder, frame);
}

static bool is_sealed(struct responder *responder, const uint8_t *bytes, size_t size)
{
    struct frame sealed;

    seal(responder, bytes, size - CRC_SIZE, &sealed);
    return sealed.size == size && memcmp(sealed.bytes, bytes, size) == 0;
}

static unsigned word_at(const uint8_t *bytes)
{
    return (unsigned)bytes[0] << 8 | bytes[1];
}

/* A body is a frame from its address to the end of its data. Gives the size that this one should
 * have, as far as its first `size` bytes tell. */
static size_t body_size(const uint8_t *body, size_t size)
{
    switch (body[1]) {
    case MODBUS_FC_READ_COILS ... MODBUS_FC_WRITE_SINGLE_REGISTER:
        return 6;
    case MODBUS_FC_WRITE_MULTIPLE_COILS:
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
        return size < 7 ? 7 : 7 + (size_t)body[6];
    case FUNCTION_VENDOR:
        return 4;
    default:
        return size;
    }
}

static void parse_body(const uint8_t *body, struct request *request)
{
    request->address = body[0];
    request->function = body[1];
    switch (request->function) {
    case MODBUS_FC_READ_HOLDING_REGISTERS:
    case MODBUS_FC_READ_INPUT_REGISTERS:
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
        request->first = word_at(body + 2);
        request->count = word_at(body + 4);
        break;
    case MODBUS_FC_WRITE_SINGLE_REGISTER:
        request->first = word_at(body + 2);
        request->count = 1;
        break;
    default:
        break;
    }
}

static enum parse_result parse_rtu(struct responder *responder, struct request *request)
{
    if (request->size < 2 + CRC_SIZE)
        return PARSE_INCOMPLETE;

    const size_t size = body_size(request->bytes, request->size - CRC_SIZE) + CRC_SIZE;
    if (size > MODBUS_RTU_MAX_ADU_LENGTH)
        return PARSE_GARBAGE;
    if (size > request->size)
        return PARSE_INCOMPLETE;
    if (!is_sealed(responder, request->bytes, size))
        return PARSE_GARBAGE;

    request->size = size;
    parse_body(request->bytes, request);
    request->broadcast = request->address == MODBUS_BROADCAST_ADDRESS;
    return PARSE_REQUEST;
}

static enum parse_result parse_tcp(struct responder *responder, struct request *request)
{
    (void)responder;
    if (request->size < MBAP_SIZE)
        return PARSE_INCOMPLETE;

    const uint8_t *body = request->bytes + MBAP_SIZE;
    const size_t size = word_at(request->bytes + 4);
    if (word_at(request->bytes + 2) != 0 || size < 2 ||
        MBAP_SIZE + size > MODBUS_TCP_MAX_ADU_LENGTH)
        return PARSE_GARBAGE;
    if (MBAP_SIZE + size > request->size)
        return PARSE_INCOMPLETE;

    request->size = MBAP_SIZE + size;
    if (body_size(body, size) != size)
        return PARSE_GARBAGE;
    parse_body(body, request);
    return PARSE_REQUEST;
}

static int read_registers(struct sensor *sensor, const struct request *request, uint16_t *values)
{
    const enum register_table table =
        request->function == MODBUS_FC_READ_INPUT_REGISTERS ? TABLE_INPUT : TABLE_HOLDING;
    const unsigned most = sensor->model->built_in || !sensor->model->max_registers
                              ? MODBUS_MAX_READ_REGISTERS
                              : MIN(sensor->model->max_registers, MODBUS_MAX_READ_REGISTERS);

    if (request->count < 1 || request->count > most)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;

    /* A read that is refused is no poll, so try it before counting one. */
    for (unsigned i = 0; i < request->count; i++) {
        const int code = sensor_load_register(sensor, table, request->first + i, &values[i]);
        if (code) {
            sensor->sent = 0;
            return code;
        }
    }
    if (!sensor->poll_open &&
        sensor->personality->begins_poll(sensor, table, request->first, request->count))
        sensor->poll_open = sensor_begin_poll(sensor);
    else
        sensor_measure(sensor);
    for (unsigned i = 0; i < request->count; i++)
        sensor_load_register(sensor, table, request->first + i, &values[i]);

    /* A host's fence may look like the start of a poll, and must not use up a replayed row. Tagged
     * values are there to tell every such read from the next. */
    if (sensor->sent >> (sensor->source_count - 1) || sensor->sources->world->mode == VALUES_TAGGED)
        sensor->poll_open = false;
    return 0;
}

static void note_write(struct sensor *sensor, const struct request *request, unsigned reg,
                       unsigned value)
{
    sensor_note_write(sensor, json_pack("{si si si so*}", "function", request->function, "register",
                                        reg, "value", value, "broadcast",
                                        request->broadcast ? json_true() : NULL));
}

static int write_registers(struct sensor *sensor, const struct request *request,
                           const uint8_t *body)
{
    const bool single = request->function == MODBUS_FC_WRITE_SINGLE_REGISTER;
    const uint8_t *data = body + (single ? 4 : 7);
    int code = 0;

    if (!single && (request->count < 1 || body[6] != 2 * request->count))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    if (!(sensor->personality->functions & FUNCTION_BIT(request->function)))
        code = MODBUS_EXCEPTION_ILLEGAL_FUNCTION;

    sensor_measure(sensor);
    for (unsigned i = 0; i < request->count; i++, data += 2) {
        note_write(sensor, request, request->first + i, word_at(data));
        if (!code)
            code = sensor->personality->store(sensor, request->first + i, (uint16_t)word_at(data),
                                              request->broadcast);
    }
    return code;
}

/* Changes the speed or the address. The reply is the request with 0 or 1 in place of the value. */
static int run_vendor_command(struct sensor *sensor, const struct request *request, uint8_t *body)
{
    const uint8_t command = body[2], value = body[3];
    bool done;

    note_write(sensor, request, command, value);
    if (!sensor->personality->has_vendor_function || request->address == DIRECT_UNIT_ID)
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    if (command == VENDOR_SET_BAUD)
        done = inclinometer_set_baud(sensor, value);
    else if (command == VENDOR_SET_ADDRESS)
        done = value >= 1 && value <= 247 && sensor_try_set(sensor, SETTING_ADDRESS, value);
    else
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    body[3] = !done;
    return 0;
}

static int serve(struct sensor *sensor, const struct request *request, uint8_t *body,
                 uint16_t *values)
{
    switch (request->function) {
    case MODBUS_FC_READ_HOLDING_REGISTERS:
    case MODBUS_FC_READ_INPUT_REGISTERS:
        if (!(sensor->personality->functions & FUNCTION_BIT(request->function)))
            return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
        return read_registers(sensor, request, values);
    case MODBUS_FC_WRITE_SINGLE_REGISTER:
    case MODBUS_FC_WRITE_MULTIPLE_REGISTERS:
        return write_registers(sensor, request, body);
    case FUNCTION_VENDOR:
        return run_vendor_command(sensor, request, body);
    default:
        return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
    }
}

static void answer(struct responder *responder, modbus_t *context, struct sensor *sensor,
                   const struct request *request, struct frame *reply)
{
    const bool tcp = context == responder->tcp;
    uint16_t values[MODBUS_MAX_READ_REGISTERS];
    struct frame copy = {.size = 0};

    frame_append(&copy, request->bytes, request->size);
    const int code = serve(sensor, request, copy.bytes + (tcp ? MBAP_SIZE : 0), values);
    if (request->broadcast)
        return;

    if (code) {
        modbus_reply_exception(context, request->bytes, (unsigned)code);
        collect(responder, reply);
    } else if (request->function != FUNCTION_VENDOR) {
        /* The mapping is a window on just the registers of this request. */
        modbus_mapping_t window = {
            .start_registers = (int)request->first,
            .nb_registers = (int)request->count,
            .tab_registers = values,
            .start_input_registers = (int)request->first,
            .nb_input_registers = (int)request->count,
            .tab_input_registers = values,
        };
        modbus_reply(context, request->bytes, (int)request->size, &window);
        collect(responder, reply);
    } else if (tcp) {
        *reply = copy;
    } else {
        seal(responder, copy.bytes, copy.size - CRC_SIZE, reply);
    }
}

static void answer_rtu(struct responder *responder, struct sensor *sensor,
                       const struct request *request, struct frame *reply)
{
    answer(responder, responder->rtu, sensor, request, reply);
}

static void answer_tcp(struct responder *responder, struct sensor *sensor,
                       const struct request *request, struct frame *reply)
{
    answer(responder, responder->tcp, sensor, request, reply);
}

static void refuse_rtu(struct responder *responder, const struct request *request, unsigned code,
                       struct frame *reply)
{
    if (request->broadcast)
        return;
    modbus_reply_exception(responder->rtu, request->bytes, code);
    collect(responder, reply);
}

static void refuse_tcp(struct responder *responder, const struct request *request, unsigned code,
                       struct frame *reply)
{
    modbus_reply_exception(responder->tcp, request->bytes, code);
    collect(responder, reply);
}

static void disguise_body(uint8_t *body, size_t size, uint8_t address)
{
    body[0] = address;
    if (body[1] == MODBUS_FC_READ_HOLDING_REGISTERS || body[1] == MODBUS_FC_READ_INPUT_REGISTERS)
        for (size_t low_byte = 4; low_byte < size; low_byte += 2)
            body[low_byte] ^= 1;
}

static void disguise_rtu(struct responder *responder, uint8_t address, struct frame *reply)
{
    disguise_body(reply->bytes, reply->size - CRC_SIZE, address);
    seal(responder, reply->bytes, reply->size - CRC_SIZE, reply);
}

static void disguise_tcp(struct responder *responder, uint8_t address, struct frame *reply)
{
    (void)responder;
    disguise_body(reply->bytes + MBAP_SIZE, reply->size - MBAP_SIZE, address);
}

const struct dialect modbus_rtu_dialect = {
    .parse = parse_rtu,
    .answer = answer_rtu,
    .refuse = refuse_rtu,
    .disguise = disguise_rtu,
    .ends_by_silence = true,
};

const struct dialect modbus_tcp_dialect = {
    .parse = parse_tcp,
    .answer = answer_tcp,
    .refuse = refuse_tcp,
    .disguise = disguise_tcp,
    /* The protocol id, the length and the unit id. A damaged transaction id could be the next. */
    .checked_from = 2,
    .checked_size = 5,
};
