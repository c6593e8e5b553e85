/* The SOLAR-2's seven-letter commands, its streams, and its NMEA 0183 mode. */
#include <ctype.h>
#include <endian.h>
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "sim/models/models.h"
#include "sim/protocols/protocols.h"

#define COMMAND_SIZE 7
#define SENTENCE_MAX 82

/* The commands that store one value and answer OK. */
static const struct {
    const char *command;
    size_t setting;
    int64_t value;
} switches[] = {
    {"setdir1", SOLAR2_REVERSE_X, 0}, {"setdir2", SOLAR2_REVERSE_X, 1},
    {"setdir3", SOLAR2_REVERSE_Y, 0}, {"setdir4", SOLAR2_REVERSE_Y, 1},
    {"setzcur", SOLAR2_TARE, 1},      {"setzfac", SOLAR2_TARE, 0},
    {"setoasc", SOLAR2_ASCII, 1},     {"setoint", SOLAR2_ASCII, 0},
    {"stpcasc", SOLAR2_STREAMING, 0},
};

static enum parse_result parse(struct responder *responder, struct request *request)
{
    const uint8_t *bytes = request->bytes;

    (void)responder;
    request->address = ADDRESS_ANY;
    if (bytes[0] == '$') {
        const uint8_t *end = memchr(bytes, '\n', request->size);
        if (!end)
            return request->size > SENTENCE_MAX ? PARSE_GARBAGE : PARSE_INCOMPLETE;
        request->size = (size_t)(end + 1 - bytes);
        return PARSE_REQUEST;
    }
    if (!islower(bytes[0])) {
        request->size = 1;
        return PARSE_GARBAGE;
    }
    if (request->size < COMMAND_SIZE)
        return PARSE_INCOMPLETE;
    request->size = COMMAND_SIZE;
    return PARSE_REQUEST;
}

static void put_angles(struct sensor *sensor, size_t first, size_t last, bool ascii,
                       struct frame *frame)
{
    for (size_t axis = first; axis <= last; axis++) {
        const int32_t counts = sensor_send_int32(sensor, axis);
        if (ascii)
            frame_printf(frame, "%s%+08.3f", axis > first ? "," : "", counts / 1000.0);
        else
            frame_append(frame, &(uint32_t){htobe32((uint32_t)counts)}, sizeof(uint32_t));
    }
}

static void put_int16(struct frame *frame, int32_t value)
{
    frame_append(frame, &(uint16_t){htobe16((uint16_t)value)}, sizeof(uint16_t));
}

static void put_temperature(struct sensor *sensor, bool ascii, struct frame *frame)
{
    double *hundredths = &sensor->output[INCLINOMETER_TEMPERATURE];

    if (ascii) {
        *hundredths = 10 * round(*hundredths / 10);
        frame_printf(frame, "%+05.1f", sensor_send_int32(sensor, INCLINOMETER_TEMPERATURE) / 100.0);
    } else {
        put_int16(frame, sensor_send_int32(sensor, INCLINOMETER_TEMPERATURE));
    }
}

/* Ends the sentence that the frame holds. */
static void put_checksum(struct frame *frame)
{
    unsigned sum = 0;

    for (size_t i = 1; i < frame->size; i++)
        sum ^= frame->bytes[i];
    frame_printf(frame, "*%02X\r\n", sum);
}

static int64_t stream_period_ms(const struct sensor *sensor)
{
    const bool streams = sensor_get(sensor, SOLAR2_NMEA) || sensor_get(sensor, SOLAR2_STREAMING);

    return streams ? sensor_get(sensor, SOLAR2_STREAM_MS) : 0;
}

static void stream(struct sensor *sensor, struct frame *frame)
{
    const bool nmea = sensor_get(sensor, SOLAR2_NMEA);

    sensor_begin_poll(sensor);
    frame_printf(frame, "%s", nmea ? "$PLDLB," : "");
    put_angles(sensor, INCLINOMETER_X, INCLINOMETER_Y, true, frame);
    frame_printf(frame, nmea ? "," : "\r");
    if (nmea) {
        put_temperature(sensor, true, frame);
        put_checksum(frame);
    }
}

static void answer_query(struct sensor *sensor, const char *command, struct frame *reply)
{
    const bool ascii = sensor_get(sensor, SOLAR2_ASCII);

    if (text_equal(command, "get-flt")) {
        put_int16(reply, 16000 >> sensor_get(sensor, SOLAR2_FILTER));
        return;
    }
    sensor_measure(sensor);
    if (text_equal(command, "get---x"))
        put_angles(sensor, INCLINOMETER_X, INCLINOMETER_X, ascii, reply);
    else if (text_equal(command, "get---y"))
        put_angles(sensor, INCLINOMETER_Y, INCLINOMETER_Y, ascii, reply);
    else if (text_equal(command, "get-x&y") && sensor_begin_poll(sensor))
        put_angles(sensor, INCLINOMETER_X, INCLINOMETER_Y, ascii, reply);
    else if (text_equal(command, "gettemp"))
        put_temperature(sensor, ascii, reply);
    if (ascii && reply->size)
        frame_printf(reply, "\r");
}

/* The number that ends a command which starts so; else -1. */
static int number_after(const char *command, const char *start)
{
    const char *digits = command + strlen(start);

    if (!text_starts_with(command, start) || digits[strspn(digits, "0123456789")])
        return -1;
    return (int)strtol(digits, NULL, 10);
}

static bool change_setting(struct sensor *sensor, const char *command)
{
    for (size_t i = 0; i < ARRAY_SIZE(switches); i++)
        if (text_equal(command, switches[i].command))
            return sensor_try_set(sensor, switches[i].setting, switches[i].value);
    return sensor_try_set(sensor, SOLAR2_FILTER, number_after(command, "setflt")) ||
           sensor_try_set(sensor, SOLAR2_STREAM_MS, number_after(command, "str")) ||
           inclinometer_set_baud(sensor, number_after(command, "set-br"));
}

static bool is_way_back_to_ld(const struct request *request)
{
    struct frame expected = {.size = 0};

    frame_printf(&expected, "$PLDL100,1");
    put_checksum(&expected);
    return request->size == expected.size &&
           memcmp(request->bytes, expected.bytes, expected.size) == 0;
}

static void answer(struct responder *responder, struct sensor *sensor,
                   const struct request *request, struct frame *reply)
{
    char command[SENTENCE_MAX + 1] = "";

    (void)responder;
    memcpy(command, request->bytes, MIN(request->size, SENTENCE_MAX));
    command[strcspn(command, "\r\n")] = '\0';
    const bool query = strncmp(command, "get", 3) == 0;
    if (!query)
        sensor_note_write(sensor, json_pack("{so}", "command", json_text(command)));

    if (sensor_get(sensor, SOLAR2_NMEA)) {
        if (is_way_back_to_ld(request))
            sensor_set(sensor, SOLAR2_NMEA, 0);
    } else if (query) {
        answer_query(sensor, command, reply);
    } else if (text_equal(command, "setcasc") || text_equal(command, "setnmea")) {
        sensor_set(sensor, text_equal(command, "setnmea") ? SOLAR2_NMEA : SOLAR2_STREAMING, 1);
        stream(sensor, reply);
    } else if (change_setting(sensor, command)) {
        frame_printf(reply, "OK");
    }
}

const struct dialect ld_dialect = {
    .parse = parse,
    .answer = answer,
    .stream_period_ms = stream_period_ms,
    .stream = stream,
};
