/* The frames of the SPECTROTILT's two protocols. These functions only look at bytes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "model/instrument_model.h"

#define SPECTRON_MAX_REQUEST 24
#define SPECTRON_MAX_TEXT 32

/* The ASCII protocol's function codes; each has a letter in the 9-bit one. */
enum spectron_function {
    SPECTRON_RESET = 0x65,
    SPECTRON_READ_TILT = 0x66,
    SPECTRON_READ_TEMPERATURE = 0x67,
    SPECTRON_WRITE_EEPROM = 0x68,
    SPECTRON_READ_EEPROM = 0x69,
    SPECTRON_READ_REVISION = 0x6A,
};

struct spectron_request {
    enum protocol protocol;
    uint8_t address;
    enum spectron_function function;
    uint16_t location; /* in the EEPROM */
    int32_t value;     /* to write there, from -32768 to 65535 */
};

struct spectron_reply {
    int32_t number;                   /* of a tilt, a temperature or a location */
    char text[SPECTRON_MAX_TEXT + 1]; /* the data as it was sent */
    size_t size;                      /* of the frame, without what came before it */
};

/* Returns the size. In the 9-bit protocol the first byte is the address. */
size_t spectron_build(const struct spectron_request *request, uint8_t frame[SPECTRON_MAX_REQUEST]);

/* In the ASCII protocol, finds the request's reply among other frames and noise. In the 9-bit one,
 * which has no checksum, the bytes must be that reply and nothing else. */
bool spectron_find_reply(const struct spectron_request *request, const uint8_t *bytes, size_t size,
                         struct spectron_reply *reply);

/* Any frame of the ASCII protocol, from its colon to its LF, with a right LRC. */
struct spectron_frame {
    uint8_t address, function;
    char data[SPECTRON_MAX_TEXT + 1];
};

bool spectron_parse_frame(const uint8_t *bytes, size_t size, struct spectron_frame *frame);

/* The function that has this letter in the 9-bit protocol; 0 if none has. */
int spectron_function_of_letter(uint8_t letter);
