/* The SPECTROTILT's two protocols, which spell the same six operations differently. */
#include <ctype.h>
#include <string.h>

#include "sim/models/models.h"
#include "sim/protocols/protocols.h"

#define REQUEST_MAX 32
#define ASCII_HEAD_SIZE 5 /* the colon, the address and the function */
#define ASCII_TAIL_SIZE 4 /* the LRC, CR and LF */

/* Numbered as the ASCII protocol's functions. */
enum operation {
    RESET = 0x65,
    READ_TILT,
    READ_TEMPERATURE,
    WRITE_EEPROM,
    READ_EEPROM,
    READ_REVISION,
};

/* The 9-bit protocol's letters for them, in that order. */
static const char letters[] = {'0', 'A', 'C', 'E', '3', 'F'};

enum spectron_outcome {
    SILENCE,
    ACKNOWLEDGED,
    ANSWERED,
};

/* `word` is what is to be written, and then the answer. */
static enum spectron_outcome operate(struct sensor *sensor, unsigned operation, long location,
                                     uint16_t *word)
{
    switch (operation) {
    case RESET:
        sensor_note_write(sensor, json_pack("{ss}", "command", "reset"));
        sensor_power_on(sensor);
        return ACKNOWLEDGED;
    case READ_TILT:
        sensor_begin_poll(sensor);
        *word = (uint16_t)sensor_send_int32(sensor, SPECTROTILT_TILT);
        return ANSWERED;
    case READ_TEMPERATURE:
        sensor_measure(sensor);
        *word = (uint16_t)sensor_send_int32(sensor, SPECTROTILT_TEMPERATURE);
        return ANSWERED;
    case WRITE_EEPROM:
        sensor_note_write(sensor, json_pack("{ss si si}", "command", "write", "location",
                                            (int)location, "value", *word));
        return sensor_write_eeprom(sensor, location, *word) ? ACKNOWLEDGED : SILENCE;
    case READ_EEPROM:
        return sensor_read_eeprom(sensor, location, word) ? ANSWERED : SILENCE;
    case READ_REVISION:
        *word = (uint16_t)sensor_get(sensor, SPECTROTILT_REVISION);
        return ANSWERED;
    default:
        return SILENCE;
    }
}

/* Cuts the request after its first CR LF that lies past the first byte, which may be any. */
static enum parse_result parse_line(struct request *request)
{
    const uint8_t *end = memmem(request->bytes + 1, request->size - 1, "\r\n", 2);

    if (!end)
        return request->size > REQUEST_MAX ? PARSE_GARBAGE : PARSE_INCOMPLETE;
    request->size = (size_t)(end + 2 - request->bytes);
    return request->size > REQUEST_MAX ? PARSE_GARBAGE : PARSE_REQUEST;
}

static unsigned hex_at(const uint8_t *digits, size_t count)
{
    char text[5] = "";

    memcpy(text, digits, count);
    return (unsigned)strtoul(text, NULL, 16);
}

/* Over the characters after the colon, not over the bytes that they spell. */
static unsigned lrc_of(const uint8_t *frame, size_t size)
{
    unsigned sum = 0;

    for (size_t i = 1; i < size; i++)
        sum += frame[i];
    return -sum & 0xFF;
}

static void seal(struct frame *frame)
{
    frame_printf(frame, "%02X\r\n", lrc_of(frame->bytes, frame->size));
}

static enum parse_result parse_ascii(struct responder *responder, struct request *request)
{
    const uint8_t *bytes = request->bytes;

    (void)responder;
    if (bytes[0] != ':') {
        request->size = 1;
        return PARSE_GARBAGE;
    }
    const enum parse_result result = parse_line(request);
    if (result != PARSE_REQUEST)
        return result;
    if (request->size < ASCII_HEAD_SIZE + ASCII_TAIL_SIZE)
        return PARSE_GARBAGE;
    for (size_t i = 1; i < request->size - 2; i++)
        if (!isxdigit(bytes[i]))
            return PARSE_GARBAGE;

    const size_t lrc_at = request->size - ASCII_TAIL_SIZE;
    request->address = (int)hex_at(bytes + 1, 2);
    request->function = hex_at(bytes + 3, 2);
    return hex_at(bytes + lrc_at, 2) == lrc_of(bytes, lrc_at) ? PARSE_REQUEST : PARSE_GARBAGE;
}

static size_t argument_count(unsigned operation)
{
    if (operation == WRITE_EEPROM)
        return 2;
    return operation == READ_EEPROM;
}

static void answer_ascii(struct responder *responder, struct sensor *sensor,
                         const struct request *request, struct frame *reply)
{
    const uint8_t *data = request->bytes + ASCII_HEAD_SIZE;
    const size_t arguments = argument_count(request->function);

    (void)responder;
    if (request->size != ASCII_HEAD_SIZE + 4 * arguments + ASCII_TAIL_SIZE)
        return;

    const long location = arguments > 0 ? (long)hex_at(data, 4) : 0;
    uint16_t word = arguments > 1 ? (uint16_t)hex_at(data + 4, 4) : 0;
    const enum spectron_outcome outcome = operate(sensor, request->function, location, &word);
    if (outcome == SILENCE)
        return;
    frame_printf(reply, ":%02X%02X", (unsigned)request->address, request->function);
    if (outcome == ANSWERED)
        frame_printf(reply, "%04X", word);
    seal(reply);
}

static void disguise_ascii(struct responder *responder, uint8_t address, struct frame *reply)
{
    struct frame other = {.size = 0};

    (void)responder;
    frame_printf(&other, ":%02X%02X", address, hex_at(reply->bytes + 3, 2));
    if (reply->size > ASCII_HEAD_SIZE + ASCII_TAIL_SIZE)
        frame_printf(&other, "%04X", hex_at(reply->bytes + ASCII_HEAD_SIZE, 4) ^ 1);
    seal(&other);
    *reply = other;
}

/* A pty loses the ninth bit, so the first byte of a line is taken for the address. */
static enum parse_result parse_9bit(struct responder *responder, struct request *request)
{
    (void)responder;
    const enum parse_result result = parse_line(request);
    if (result != PARSE_REQUEST)
        return result;

    const char *letter = memchr(letters, request->bytes[1], sizeof(letters));
    if (!letter)
        return PARSE_GARBAGE;
    request->address = request->bytes[0];
    request->function = RESET + (unsigned)(letter - letters);
    return PARSE_REQUEST;
}

static void answer_9bit(struct responder *responder, struct sensor *sensor,
                        const struct request *request, struct frame *reply)
{
    char text[REQUEST_MAX] = "";
    char *rest = text;
    long arguments[2] = {0, 0};

    (void)responder;
    memcpy(text, request->bytes + 2, request->size - 4);
    for (size_t i = 0; i < argument_count(request->function); i++) {
        const char *start = rest + (i > 0 && *rest && strchr(" ,:\t", *rest));
        arguments[i] = strtol(start, &rest, 10);
        if (rest == start)
            return;
    }
    if (*rest)
        return;

    uint16_t word = (uint16_t)arguments[1];
    const enum spectron_outcome outcome = operate(sensor, request->function, arguments[0], &word);
    if (outcome == ANSWERED)
        frame_printf(reply, "%d", (int16_t)word);
    if (outcome != SILENCE)
        frame_printf(reply, "\r\n");
}

const struct dialect spectron_ascii_dialect = {
    .parse = parse_ascii,
    .answer = answer_ascii,
    .disguise = disguise_ascii,
};

const struct dialect spectron_9bit_dialect = {
    .parse = parse_9bit,
    .answer = answer_9bit,
};
