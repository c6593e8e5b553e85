/* Polling a SOLAR-2 that has the LD commands or NMEA in place of Modbus. */
#include "drivers/line/ld.h"

#include <string.h>

#include "drivers/line/drivers.h"

#define MOST_OWED 2
#define RECENT_US (500 * US_PER_MS)

int ld_ask(struct instrument *instrument, const char *command, struct line_exchange *exchange,
           struct error *err)
{
    struct ld_state *state = instrument->state;

    exchange->request = command;
    exchange->request_size = strlen(command);
    exchange->scope = QUIET_INSTRUMENT;
    exchange->amid_stream = state->streaming;

    int r = line_exchange_run(instrument, exchange, err);

    /* A frame from before a command may be from before its effect. */
    state->fresh = state->timely = false;
    state->lines = (struct ld_lines){0};
    state->asked = true;
    if (r == -EBADMSG || state->streaming)
        ld_overhear(instrument, exchange->received, exchange->received_size);
    return r;
}

static bool accept_angles(void *frame, const uint8_t *bytes, size_t size)
{
    return ld_parse_angles(bytes, size, frame);
}

static bool accept_temperature(void *frame, const uint8_t *bytes, size_t size)
{
    return ld_parse_temperature(bytes, size, frame);
}

/* The two replies differ in length, so a late one of either cannot pass for the other. */
static int ask_for_frame(struct instrument *instrument, int64_t *ts_ms, struct error *err)
{
    struct ld_state *state = instrument->state;
    struct ld_frame frame;
    struct line_exchange exchange = {.reply_size = LD_TEXT_ANGLES_SIZE,
                                     .accept = accept_angles,
                                     .context = &frame,
                                     .unchecked = true};
    unsigned owed = state->owed;

    state->owed = MIN(owed + 1, MOST_OWED);
    int r = ld_ask(instrument, "get-x&y", &exchange, err);
    if (r < 0)
        return r;
    state->owed = owed;

    int64_t answered_ms = exchange.answered_ms;
    exchange.accept = accept_temperature;
    r = ld_ask(instrument, "gettemp", &exchange, err);
    if (r < 0)
        return r;
    state->owed = state->strays = 0;
    state->answered_us = clock_now_us();
    state->frame = frame;
    *ts_ms = answered_ms;
    return 0;
}

/* After a failed request, which leaves its reason in `err`: is a stream the cause? The first frame
 * may be put down to that request, so it takes two. */
static int listen_instead(struct instrument *instrument, int failure, struct error *err)
{
    bool nmea = instrument->device->bus->protocol == PROTOCOL_NMEA;
    int64_t patience_us = nmea ? LD_LONGEST_PERIOD_US : 2 * LD_FACTORY_PERIOD_US;
    struct error problem;

    int r = ld_listen(instrument, instrument_deadline_us(instrument, 0, 0) + patience_us, &problem);
    if (r < 0)
        *err = problem;
    return r < 0 ? r : r > 0 ? 0 : failure;
}

int ld_make_contact(struct instrument *instrument, struct error *err)
{
    const struct ld_state *state = instrument->state;
    int64_t ts_ms;

    int r = ld_catch_up(instrument, err);
    if (r < 0 || state->streaming ||
        (state->answered_us > 0 && clock_now_us() - state->answered_us < RECENT_US))
        return r;
    r = ask_for_frame(instrument, &ts_ms, err);
    return is_line_fault(r) ? listen_instead(instrument, r, err) : r;
}

static void fill_sample(const struct ld_frame *frame, bool with_temperature, struct sample *sample)
{
    sample->readings[TILT_X] = (struct reading){.raw = frame->x, .quality = QUALITY_GOOD};
    sample->readings[TILT_Y] = (struct reading){.raw = frame->y, .quality = QUALITY_GOOD};
    if (with_temperature)
        sample->readings[TILT_TEMPERATURE] =
            (struct reading){.raw = frame->temperature, .quality = QUALITY_GOOD};
}

static int report_silence(struct instrument *instrument, struct error *err)
{
    struct ld_state *state = instrument->state;
    struct ld_lines heard = state->garbled.size > 0 ? state->garbled : state->lines;

    /* All that is left of a whole sentence is its LF. */
    if (heard.size > 1 && (state->garbled.size > 0 || !heard.ended)) {
        state->garbled = state->lines = (struct ld_lines){0};
        return line_exchange_reject("no valid frame, so check `baud`", heard.bytes, heard.size,
                                    err);
    }
    if (instrument->device->bus->protocol == PROTOCOL_LD)
        return error_set(err, -ETIMEDOUT, "no reply in time, and no stream");
    return error_set(err, -ETIMEDOUT,
                     "no NMEA sentence came; if it is in LD mode, use `protocol: ld` or run "
                     "`plumbctl set %s nmea on`",
                     instrument->device->name);
}

static bool needs_temperature(const struct device *device)
{
    return device->channels[TILT_X].temperature_coefficient != 0 ||
           device->channels[TILT_Y].temperature_coefficient != 0;
}

/* Hands out the freshest frame, once; if that has been done, waits for the next. */
static int take_frame(struct instrument *instrument, struct poll_result *result, struct error *err)
{
    struct ld_state *state = instrument->state;
    int64_t until_us = instrument_deadline_us(instrument, 0, NMEA_SENTENCE_SIZE);
    int64_t ts_ms;

    /* A stream is due, unless the sensor has since answered as one that is polled. */
    if (state->streaming || (state->answered_us == 0 && state->mute_until_us <= clock_now_us()))
        until_us = MAX(until_us, ld_stream_deadline_us(instrument));
    do {
        int r = ld_listen(instrument, until_us, err);
        if (r <= 0)
            return r < 0 ? r : report_silence(instrument, err);
        state->fresh = false;
        ts_ms = (state->heard_us + clock_offset_us()) / US_PER_MS;
    } while (ts_ms == state->taken_ms);

    result->sample.ts_ms = state->taken_ms = ts_ms;
    fill_sample(&state->frame, state->frame.format == LD_NMEA, &result->sample);
    if (state->frame.format != LD_NMEA && needs_temperature(instrument->device))
        error_write(
            &result->refused,
            "its stream has no temperature for `temperature_coefficient`; run `plumbctl set "
            "%s streaming off`, or use NMEA",
            instrument->device->name);
    return 0;
}

static int poll_ld(struct instrument *instrument, bool slow, struct poll_result *result,
                   struct error *err)
{
    struct ld_state *state = instrument->state;

    (void)slow;
    int r = ld_catch_up(instrument, err);
    if (r < 0)
        return r;
    if (state->streaming || state->mute_until_us > clock_now_us() ||
        instrument->device->bus->protocol == PROTOCOL_NMEA)
        return take_frame(instrument, result, err);

    bool first = !state->asked;
    r = ask_for_frame(instrument, &result->sample.ts_ms, err);
    if (r == 0) {
        state->taken_ms = result->sample.ts_ms;
        fill_sample(&state->frame, true, &result->sample);
        return 0;
    }
    if (is_line_fault(r) && first && !state->streaming)
        r = listen_instead(instrument, r, err);
    if (r == 0 || (is_line_fault(r) && state->streaming))
        return take_frame(instrument, result, err);
    return r;
}

static size_t state_size(const struct device *device)
{
    (void)device;
    return sizeof(struct ld_state);
}

static int64_t poll_wire_us(const struct device *device, bool slow)
{
    (void)slow;
    if (device->bus->protocol == PROTOCOL_NMEA)
        return bus_wire_us(device->bus, NMEA_SENTENCE_SIZE);
    /* The format is a setting of the sensor, so this takes the one that it ships with. */
    return line_exchange_wire_us(device->bus, LD_COMMAND_SIZE, LD_BINARY_ANGLES_SIZE, true) +
           line_exchange_wire_us(device->bus, LD_COMMAND_SIZE, LD_BINARY_TEMPERATURE_SIZE, true);
}

const struct driver solar2_ld_driver = {
    .model = &solar2_model,
    .protocols = PROTOCOL_BIT(PROTOCOL_LD) | PROTOCOL_BIT(PROTOCOL_NMEA),
    .state_size = state_size,
    .poll = poll_ld,
    .idle = ld_idle,
    .poll_wire_us = poll_wire_us,
    .commissioning = &ld_commissioning,
};
