#include "commands/trace/frame_meaning.h"

#include <string.h>

#include "base/text.h"
#include "calc/calibration.h"
#include "drivers/driver.h"
#include "drivers/line/ld_frame.h"
#include "drivers/line/spectron_frame.h"

void decoded_set_address(struct decoded *decoded, const struct bus *bus, int address)
{
    for (size_t i = 0; i < bus->device_count; i++)
        if (bus->devices[i].address == address)
            decoded->device = &bus->devices[i];
    if (!decoded->device && address >= 0)
        SAY(decoded, "address %d: ", address);
}

void decoded_add_value(struct decoded *decoded, size_t channel, double raw)
{
    if (!decoded->device || channel >= decoded->device->channel_count)
        return;

    const struct channel *found = &decoded->device->channels[channel];
    size_t length = strlen(decoded->text);
    SAY(decoded, "%s%s %s%s%s", length > 0 && decoded->text[length - 1] != ' ' ? ", " : "",
        found->name, number_format(calibration_apply(found->calibration, raw)).text,
        found->unit[0] ? " " : "", found->unit);
}

/* Text as it is, without its line's end. */
static void quote(struct decoded *decoded, const uint8_t *bytes, size_t size)
{
    while (size > 0 && (bytes[size - 1] == '\r' || bytes[size - 1] == '\n'))
        size--;
    SAY(decoded, "\"");
    for (size_t i = 0; i < size; i++)
        SAY(decoded, "%c", bytes[i] >= ' ' && bytes[i] <= '~' ? bytes[i] : '.');
    SAY(decoded, "\"");
}

static bool was_asked(const struct decoder *decoder, const char *command)
{
    return decoder->request_size == strlen(command) &&
           memcmp(decoder->request, command, decoder->request_size) == 0;
}

static bool parse_streamed(const uint8_t *bytes, size_t size, struct ld_frame *frame)
{
    size -= size > 0 && bytes[size - 1] == '\n';
    return size > 0 && bytes[size - 1] == '\r' && ld_parse_line(bytes, size - 1, frame);
}

static void decode_ld(const struct decoder *decoder, bool sent, const uint8_t *bytes, size_t size,
                      struct decoded *decoded)
{
    struct ld_frame frame = {.format = size == 2 ? LD_BINARY : LD_ASCII};
    int damping_ms;

    decoded_set_address(decoded, decoder->bus, -1);
    if (!sent && was_asked(decoder, "gettemp") && ld_parse_temperature(bytes, size, &frame)) {
        decoded_add_value(decoded, TILT_TEMPERATURE, frame.temperature);
    } else if (!sent && (parse_streamed(bytes, size, &frame) ||
                         (was_asked(decoder, "get-x&y") && ld_parse_angles(bytes, size, &frame)))) {
        decoded_add_value(decoded, TILT_X, frame.x);
        decoded_add_value(decoded, TILT_Y, frame.y);
        if (frame.format == LD_NMEA)
            decoded_add_value(decoded, TILT_TEMPERATURE, frame.temperature);
    } else if (!sent && was_asked(decoder, "get-flt") &&
               ld_find_damping(bytes, size, &damping_ms)) {
        SAY(decoded, "damping time %d ms", damping_ms);
    } else {
        quote(decoded, bytes, size);
    }
}

/* Takes the address and the function from a request; the function is 0 if it is not one. */
static struct spectron_request parse_spectron_request(enum protocol protocol, const uint8_t *bytes,
                                                      size_t size)
{
    struct spectron_request request = {.protocol = protocol};
    struct spectron_frame frame = {0};

    if (protocol == PROTOCOL_SPECTRON_9BIT && size >= 2)
        frame =
            (struct spectron_frame){bytes[0], (uint8_t)spectron_function_of_letter(bytes[1]), ""};
    else if (!spectron_parse_frame(bytes, size, &frame))
        return request;
    request.address = frame.address;
    if (frame.function >= SPECTRON_RESET && frame.function <= SPECTRON_READ_REVISION)
        request.function = frame.function;
    return request;
}

static void decode_spectron(const struct decoder *decoder, bool sent, const uint8_t *bytes,
                            size_t size, struct decoded *decoded)
{
    static const char *const names[] = {"reset",        "read tilt",   "read temperature",
                                        "write EEPROM", "read EEPROM", "read revision"};
    const struct spectron_request request =
        parse_spectron_request(decoder->bus->protocol, decoder->request, decoder->request_size);
    size_t address_size = sent && request.protocol == PROTOCOL_SPECTRON_9BIT;
    struct spectron_reply reply = {0};

    if (!request.function || (!sent && !spectron_find_reply(&request, bytes, size, &reply))) {
        SAY(decoded, "no reply to the last request: ");
        quote(decoded, bytes, size);
        return;
    }
    decoded_set_address(decoded, decoder->bus, request.address);
    if (!sent && decoded->device &&
        (request.function == SPECTRON_READ_TILT || request.function == SPECTRON_READ_TEMPERATURE)) {
        decoded_add_value(decoded, request.function - SPECTRON_READ_TILT, reply.number);
        return;
    }
    SAY(decoded, "%s%s ", sent ? "" : "reply to ", names[request.function - SPECTRON_RESET]);
    quote(decoded, bytes + address_size, size - address_size);
}

struct decoded decoder_add(struct decoder *decoder, enum port_direction direction,
                           const uint8_t *bytes, size_t size)
{
    struct decoded decoded = {0};
    bool sent = direction == PORT_SENT;

    if (direction == PORT_DISCARDED) {
        SAY(&decoded, "no part of a reply that was due");
        return decoded;
    }
    if (sent) {
        decoder->request_size = MIN(size, sizeof(decoder->request));
        memcpy(decoder->request, bytes, decoder->request_size);
    }
    switch (decoder->bus->protocol) {
    case PROTOCOL_LD:
    case PROTOCOL_NMEA:
        decode_ld(decoder, sent, bytes, size, &decoded);
        break;
    case PROTOCOL_SPECTRON_ASCII:
    case PROTOCOL_SPECTRON_9BIT:
        decode_spectron(decoder, sent, bytes, size, &decoded);
        break;
    default:
        decode_modbus(decoder, sent, bytes, size, &decoded);
    }
    return decoded;
}

bool decoder_sees_end(const struct decoder *decoder, const uint8_t *bytes, size_t size)
{
    struct ld_frame frame;

    switch (decoder->bus->protocol) {
    case PROTOCOL_LD:
    case PROTOCOL_NMEA:
        /* A binary reply may hold a CR or an LF. A sentence ends with both. */
        return parse_streamed(bytes, size, &frame) &&
               (frame.format != LD_NMEA || bytes[size - 1] == '\n');
    case PROTOCOL_SPECTRON_ASCII:
    case PROTOCOL_SPECTRON_9BIT:
        return bytes[size - 1] == '\n';
    default:
        return false;
    }
}
