/* The meaning of Modbus frames. The link layer has already checked those that come here. */
#include <modbus.h>

#include "base/text.h"
#include "commands/trace/frame_meaning.h"
#include "drivers/decode.h"
#include "link/codec.h"
#include "link/query.h"

#define EXCEPTION_BIT 0x80
#define CRC_SIZE 2
#define VENDOR_SET_BAUD 0x8F
#define VENDOR_SET_ADDRESS 0x91

/* A frame without its header or CRC. */
struct modbus_message {
    uint8_t unit, function;
    const uint8_t *data;
    size_t size;
};

static bool unwrap(const struct bus *bus, const uint8_t *bytes, size_t size,
                   struct modbus_message *message)
{
    bool tcp = bus->protocol == PROTOCOL_MODBUS_TCP;
    size_t start = tcp ? MBAP_SIZE : 0, overhead = 2 + (tcp ? MBAP_SIZE : CRC_SIZE);

    if (size <= overhead)
        return false;
    *message =
        (struct modbus_message){bytes[start], bytes[start + 1], bytes + start + 2, size - overhead};
    return true;
}

static uint16_t word_at(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static void say_channels(const struct modbus_message *request, const struct modbus_message *reply,
                         struct decoded *decoded)
{
    enum register_table table =
        reply->function == FUNCTION_READ_INPUT ? TABLE_INPUT : TABLE_HOLDING;
    size_t first = word_at(request->data), count = (reply->size - 1) / 2;

    for (size_t i = 0; decoded->device && i < decoded->device->channel_count; i++) {
        const struct channel_spec *spec = decoded->device->channels[i].spec;
        size_t width = register_type_width(spec->type);
        uint16_t registers[4];

        if (spec->table != table || spec->reg < first || spec->reg + width > first + count ||
            spec->slow)
            continue;
        for (size_t j = 0; j < width; j++)
            registers[j] = word_at(reply->data + 1 + 2 * (spec->reg - first + j));
        decoded_add_value(decoded, i, decode_registers(registers, spec->type, spec->order));
    }
}

static void say_read(const struct decoder *decoder, bool sent, const struct modbus_message *message,
                     struct decoded *decoded)
{
    size_t count = sent ? word_at(message->data + 2) : (message->size - 1) / 2;
    struct modbus_message request;

    SAY(decoded, "%s%zu %s register%s", sent ? "read " : "", count,
        message->function == FUNCTION_READ_INPUT ? "input" : "holding", text_plural(count));
    if (sent)
        SAY(decoded, " from 0x%04x", word_at(message->data));
    else if (unwrap(decoder->bus, decoder->request, decoder->request_size, &request) &&
             request.size == 4 && request.unit == message->unit &&
             request.function == message->function && word_at(request.data + 2) == count)
        say_channels(&request, message, decoded);
}

static void say_vendor(bool sent, const struct modbus_message *message, struct decoded *decoded)
{
    const char *what = message->data[0] == VENDOR_SET_BAUD      ? "speed code"
                       : message->data[0] == VENDOR_SET_ADDRESS ? "address"
                                                                : "unknown item";

    SAY(decoded, sent ? "set the %s to %u" : "setting the %s gave status %u", what,
        message->data[1]);
}

void decode_modbus(const struct decoder *decoder, bool sent, const uint8_t *bytes, size_t size,
                   struct decoded *decoded)
{
    struct modbus_message message;

    if (!unwrap(decoder->bus, bytes, size, &message)) {
        SAY(decoded, "too short for a frame");
        return;
    }
    decoded_set_address(decoded, decoder->bus, message.unit);

    uint8_t function = message.function;
    if (function & EXCEPTION_BIT)
        SAY(decoded, "exception %u to function %u: %s", message.data[0], function & ~EXCEPTION_BIT,
            codec_exception_name(message.data[0]));
    else if ((function == FUNCTION_READ_HOLDING || function == FUNCTION_READ_INPUT) &&
             (!sent || message.size == 4))
        say_read(decoder, sent, &message, decoded);
    else if (function == FUNCTION_WRITE_ONE && message.size == 4)
        SAY(decoded, "%s %u to register 0x%04x", sent ? "write" : "wrote",
            word_at(message.data + 2), word_at(message.data));
    else if (function == FUNCTION_WRITE_MANY && message.size >= 4)
        SAY(decoded, "%s %u registers from 0x%04x", sent ? "write" : "wrote",
            word_at(message.data + 2), word_at(message.data));
    else if (function == FUNCTION_VENDOR && message.size == 2)
        say_vendor(sent, &message, decoded);
    else
        SAY(decoded, "function %u", function);
}
