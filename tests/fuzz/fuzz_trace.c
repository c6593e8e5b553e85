/* `trace` words any request and any reply as printable text. The first byte picks the bus, and the
 * second says how many of the others are the request. */
#include <string.h>

#include "commands/trace/frame_meaning.h"
#include "config/reader.h"
#include "drivers/instrument.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char topology[] =
    "buses:\n"
    "  - {name: a, serial: a, baud: 9600, devices: [{name: a, model: solar2},\n"
    "                                               {name: f, model: safeye800, address: 1}]}\n"
    "  - {name: b, tcp: 127.0.0.1, devices: [{name: b, model: dcl2}]}\n"
    "  - {name: c, serial: c, protocol: ld, devices: [{name: c, model: solar2}]}\n"
    "  - {name: d, serial: d, baud: 9600, devices: [{name: d, model: spectrotilt, address: 1}]}\n"
    "  - {name: e, serial: e, baud: 9600, protocol: spectron-9bit,\n"
    "     devices: [{name: e, model: spectrotilt}]}\n";

/* A copy of its own lets the sanitizer see a read past the frame's end. */
static void decode(struct decoder *decoder, enum port_direction direction, const uint8_t *bytes,
                   size_t size)
{
    AUTO_FREE uint8_t *copy = size > 0 ? malloc(size) : NULL;

    if (!copy)
        return;
    memcpy(copy, bytes, size);
    decoder_sees_end(decoder, copy, size);

    const struct decoded decoded = decoder_add(decoder, direction, copy, size);
    struct decoded printable = decoded;
    text_make_printable(printable.text);
    if (!decoded.text[0] || strcmp(decoded.text, printable.text) != 0)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct site *site;

    if (!site && site_parse("/site/a.yaml", topology, strlen(topology), drivers_models(),
                            &site_findings_logged, &site) < 0)
        abort();
    if (size < 2)
        return 0;

    struct decoder decoder = {.bus = &site->buses[data[0] % site->bus_count]};
    size_t request_size = MIN(data[1], size - 2);
    decode(&decoder, PORT_SENT, data + 2, request_size);
    decode(&decoder, PORT_RECEIVED, data + 2 + request_size, size - 2 - request_size);
    return 0;
}
