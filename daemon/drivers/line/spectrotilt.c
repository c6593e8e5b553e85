/* Spectron's SPECTROTILT Dyna, a single-axis inclinometer, on both of its protocols. */
#include "drivers/line/spectrotilt.h"

#include "base/clock.h"
#include "base/number.h"
#include "drivers/line/drivers.h"
#include "drivers/line/line_exchange.h"

#define IDENTITY_LASTS_MS MS_PER_MIN

enum {
    TILT,
    TEMPERATURE,
};

/* No scale is published for either. */
static const struct channel_spec channels[] = {
    [TILT] = {.name = "tilt", .unit = "deg", .tilt = true},
    [TEMPERATURE] = {.name = "temperature", .unit = "degC"},
};

static const uint32_t bauds[] = {4800, 9600, 19200, 28800, 38400, 0};

const struct model spectrotilt_model = {
    .name = "spectrotilt",
    .title = "SPECTROTILT Dyna",
    .built_in = true,
    .interfaces =
        {
            [PROTOCOL_SPECTRON_ASCII] = {.supported = true,
                                         .preferred = true,
                                         .parity = PARITY_EVEN,
                                         .min_address = 1,
                                         .max_address = 250},
            [PROTOCOL_SPECTRON_9BIT] = {.supported = true,
                                        .max_address = 255,
                                        .has_factory_address = true},
        },
    .bauds = bauds,
    .max_range_deg = 180, /* no range is published */
    .channels = channels,
    .channel_count = ARRAY_SIZE(channels),
};

struct spectrotilt_state {
    uint64_t identified_open; /* the opening of the port in which the serial number last agreed */
    int64_t identified_ms;
};

struct question {
    struct spectron_request request;
    struct spectron_reply *reply;
};

static bool accept_reply(void *context, const uint8_t *bytes, size_t size)
{
    const struct question *question = context;

    return spectron_find_reply(&question->request, bytes, size, question->reply);
}

static int ask(struct instrument *instrument, struct spectron_request request,
               struct spectron_reply *reply, int64_t *answered_ms, struct error *err)
{
    request.protocol = instrument->device->bus->protocol;
    request.address = (uint8_t)instrument->device->address;

    bool nine_bit = request.protocol == PROTOCOL_SPECTRON_9BIT;
    struct question question = {request, reply};
    uint8_t frame[SPECTRON_MAX_REQUEST];
    struct line_exchange exchange = {
        .request = frame,
        .request_size = spectron_build(&request, frame),
        .reply_size = SPECTRON_MAX_REQUEST,
        .accept = accept_reply,
        .context = &question,
        .scope = nine_bit ? QUIET_LINE : QUIET_INSTRUMENT,
        .addressed = nine_bit,
        .unchecked = nine_bit,
        .echo_answers = !nine_bit && request.function == SPECTRON_RESET,
    };

    int r = line_exchange_run(instrument, &exchange, err);
    if (r < 0)
        return r;
    port_note_noise(instrument->port, exchange.received_size - reply->size);
    if (answered_ms)
        *answered_ms = exchange.answered_ms;
    return 0;
}

int spectrotilt_ask(struct instrument *instrument, struct spectron_request request,
                    struct spectron_reply *reply, struct error *err)
{
    return ask(instrument, request, reply, NULL, err);
}

int spectrotilt_read_eeprom(struct instrument *instrument, uint16_t location, uint16_t *word,
                            struct error *err)
{
    struct spectron_request request = {.function = SPECTRON_READ_EEPROM, .location = location};
    struct spectron_reply reply;

    int r = spectrotilt_ask(instrument, request, &reply, err);
    if (r < 0)
        return r;
    *word = (uint16_t)reply.number;
    return 0;
}

/* The EEPROM holds a number, so it cannot contradict a `serial_number` that is not one. */
static int check_serial_number(struct instrument *instrument, struct error *err)
{
    const char *expected = instrument->device->serial_number;
    int64_t number;
    uint16_t found;

    if (integer_parse(expected, 0, INT64_MAX, &number, err) < 0)
        return 0;
    int r = spectrotilt_read_eeprom(instrument, SPECTROTILT_SERIAL_NUMBER, &found, err);
    if (r < 0)
        return r;
    if (number != found)
        return error_set(err, -EREMOTEIO,
                         "its serial number is %u, not %s; check the port and the address, or "
                         "correct `serial_number`",
                         found, expected);
    return 0;
}

static int read_channels(struct instrument *instrument, struct sample *sample, struct error *err)
{
    struct spectron_reply tilt, temperature;

    int r = ask(instrument, (struct spectron_request){.function = SPECTRON_READ_TILT}, &tilt,
                &sample->ts_ms, err);
    if (r < 0)
        return r;
    r = spectrotilt_ask(instrument,
                        (struct spectron_request){.function = SPECTRON_READ_TEMPERATURE},
                        &temperature, err);
    if (r < 0)
        return r;
    sample->readings[TILT] = (struct reading){.raw = tilt.number, .quality = QUALITY_GOOD};
    sample->readings[TEMPERATURE] =
        (struct reading){.raw = temperature.number, .quality = QUALITY_GOOD};
    return 0;
}

static int poll_spectrotilt(struct instrument *instrument, bool slow, struct poll_result *result,
                            struct error *err)
{
    struct spectrotilt_state *state = instrument->state;
    uint64_t opens = port_counters(instrument->port).opens;
    int64_t now_ms = clock_utc_ms();
    int r = 0;

    (void)slow; /* never set, since the model has no slow channel */
    /* Another sensor may be there after any silence, once the port has been reopened, or after a
     * swap that fell between two polls. */
    if (instrument->device->serial_number &&
        (state->identified_open != opens ||
         llabs(now_ms - state->identified_ms) >= IDENTITY_LASTS_MS)) {
        r = check_serial_number(instrument, err);
        state->identified_ms = now_ms;
    }
    if (r == 0)
        r = read_channels(instrument, &result->sample, err);
    state->identified_open = r == 0 ? opens : 0;
    return r;
}

static size_t state_size(const struct device *device)
{
    (void)device;
    return sizeof(struct spectrotilt_state);
}

static int64_t poll_wire_us(const struct device *device, bool slow)
{
    int64_t each_us = device->bus->protocol == PROTOCOL_SPECTRON_9BIT
                          ? line_exchange_wire_us(device->bus, 4, sizeof("-12345\r\n") - 1, true)
                          : line_exchange_wire_us(device->bus, 9, 13, false);

    return each_us * (slow && device->serial_number ? 3 : 2);
}

const struct driver spectrotilt_driver = {
    .model = &spectrotilt_model,
    .protocols = PROTOCOL_BIT(PROTOCOL_SPECTRON_ASCII) | PROTOCOL_BIT(PROTOCOL_SPECTRON_9BIT),
    .state_size = state_size,
    .poll = poll_spectrotilt,
    .poll_wire_us = poll_wire_us,
    .commissioning = &spectrotilt_commissioning,
};
