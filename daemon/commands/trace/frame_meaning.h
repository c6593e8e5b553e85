/* Says what the frames on a bus mean, for `trace`. It only looks at bytes, and decides nothing
 * about what is logged. */
#pragma once

#include "base/text.h"
#include "link/port.h"

/* Set `bus`, and zero the rest. A reply is read in the light of the last request. */
struct decoder {
    const struct bus *bus;
    uint8_t request[32];
    size_t request_size;
};

struct decoded {
    const struct device *device; /* NULL if the configuration has none at the frame's address */
    char text[512];
};

struct decoded decoder_add(struct decoder *decoder, enum port_direction direction,
                           const uint8_t *bytes, size_t size);

/* Whether the bytes received so far end a line of text, so that what follows is another frame. */
bool decoder_sees_end(const struct decoder *decoder, const uint8_t *bytes, size_t size);

/* For the decoders of each protocol. */

#define SAY(decoded, ...) text_append((decoded)->text, sizeof((decoded)->text), __VA_ARGS__)

void decode_modbus(const struct decoder *decoder, bool sent, const uint8_t *bytes, size_t size,
                   struct decoded *decoded);

void decoded_set_address(struct decoded *decoded, const struct bus *bus, int address);

/* Adds `tilt_x 42.652 deg`, if the device is known and has that channel. */
void decoded_add_value(struct decoded *decoded, size_t channel, double raw);
