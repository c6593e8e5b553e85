#include "drivers/driver.h"

#include <math.h>

#include "base/clock.h"
#include "calc/calibration.h"
#include "link/master.h"

/* How often one poll connects again when the far end hangs up on its request. */
#define RECONNECTS 2

unsigned bus_silence_halves(const struct bus *bus)
{
    unsigned halves = STANDARD_SILENCE_HALVES;
    for (size_t i = 0; i < bus->device_count; i++) {
        const struct driver *driver = driver_find(bus->devices[i].model, bus->protocol);
        if (driver)
            halves = MAX(halves, driver->silence_halves);
    }
    return halves;
}

int wire_new(const struct bus *bus, struct wire **wire, struct error *err)
{
    struct wire *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->bus = bus;
    int r = port_new(bus, &made->port, err);
    if (r == 0 && (bus->protocol == PROTOCOL_MODBUS_RTU || bus->protocol == PROTOCOL_MODBUS_TCP))
        r = master_new(bus, made->port, bus_silence_halves(bus), &made->master, err);
    if (r < 0) {
        wire_free(made);
        return r;
    }
    *wire = made;
    return 0;
}

void wire_free(struct wire *wire)
{
    if (!wire)
        return;
    master_free(wire->master);
    port_free(wire->port);
    free(wire);
}

struct port *wire_port(const struct wire *wire)
{
    return wire->port;
}

int instrument_new(struct wire *wire, const struct device *device, struct instrument **instrument,
                   struct error *err)
{
    const struct driver *driver = driver_find(device->model, wire->bus->protocol);
    if (!driver)
        return error_set(err, -EPROTONOSUPPORT, "%s does not speak %s", device->model->name,
                         protocol_name(wire->bus->protocol));

    size_t state_size = driver->state_size ? driver->state_size(device) : 0;
    AUTO_FREE void *state = calloc(1, MAX(state_size, 1));
    struct instrument *made = state ? malloc(sizeof(*made)) : NULL;
    if (!made)
        return error_no_memory(err);
    *made = (struct instrument){
        .wire = wire,
        .port = wire->port,
        .device = device,
        .driver = driver,
        .state = TAKE(state),
    };
    if (driver->prepare)
        driver->prepare(made);
    *instrument = made;
    return 0;
}

void instrument_free(struct instrument *instrument)
{
    if (!instrument)
        return;
    free(instrument->state);
    free(instrument);
}

int64_t instrument_deadline_us(const struct instrument *instrument, size_t request_size,
                               size_t reply_size)
{
    return clock_now_us() + port_wire_us(instrument->port, request_size + reply_size) +
           instrument->device->timeout_ms * US_PER_MS;
}

int64_t instrument_quiet_time_us(const struct instrument *instrument)
{
    return MAX(QUIET_TIMEOUTS * instrument->device->timeout_ms, QUIET_MIN_MS) * US_PER_MS;
}

void instrument_leave_alone(struct instrument *instrument, enum quiet_scope scope)
{
    int64_t *until_us =
        scope == QUIET_LINE ? &instrument->wire->quiet_until_us : &instrument->quiet_until_us;
    *until_us = MAX(*until_us, clock_now_us() + instrument_quiet_time_us(instrument));
}

int64_t instrument_quiet_until_us(const struct instrument *instrument)
{
    int64_t until_us = MAX(instrument->quiet_until_us, instrument->wire->quiet_until_us);
    return until_us != 0 && until_us > clock_now_us() ? until_us : 0;
}

int instrument_await_quiet(struct instrument *instrument, struct error *err)
{
    int64_t until_us = instrument_quiet_until_us(instrument);
    return until_us ? port_pause(instrument->port, until_us, err) : 0;
}

int instrument_idle(struct instrument *instrument, int64_t until_us)
{
    if (instrument->driver->idle)
        return instrument->driver->idle(instrument, until_us);
    return port_idle(instrument->port, until_us, false);
}

int64_t device_poll_wire_us(const struct device *device, bool slow)
{
    const struct driver *driver = driver_find(device->model, device->bus->protocol);
    return driver ? driver->poll_wire_us(device, slow) : 0;
}

/* Manuals give such a code as a bit pattern as often as a number: 0x8000 for -32768. */
static bool means_no_reading(const struct channel_spec *spec, double raw)
{
    double code = spec->invalid.value;
    if (!spec->invalid.set)
        return false;
    if (spec->type == REG_FLOAT32)
        return (float)raw == (float)code;
    if (spec->type == REG_INT16 && code > INT16_MAX)
        return raw == code - 0x1p16;
    if (spec->type == REG_INT32 && code > INT32_MAX)
        return raw == code - 0x1p32;
    return raw == code;
}

static void judge(const struct channel *channel, bool unsettled, struct reading *reading)
{
    if (reading->quality == QUALITY_ABSENT)
        return;
    if (!isfinite(calibration_apply(channel->calibration, reading->raw)) ||
        means_no_reading(channel->spec, reading->raw))
        reading->quality = QUALITY_INVALID;
    else if (reading->quality != QUALITY_GOOD)
        return;
    else if (reading->raw < channel->raw_min || reading->raw > channel->raw_max)
        reading->quality = QUALITY_OUT_OF_RANGE;
    else if (unsettled && !channel->spec->labelled)
        reading->quality = QUALITY_MAINTENANCE;
}

/* One silent unit says nothing about a connection. When all have fallen silent, and stay so, the
 * gateway may have forgotten it. */
static void note_silence(struct instrument *instrument)
{
    struct wire *wire = instrument->wire;
    uint64_t mark = port_counters(wire->port).received_bytes + 1;
    if (wire->silence.mark != mark) {
        wire->silence.mark = mark;
        wire->silence.instruments = 0;
        wire->silence.polls = 0;
    }
    if (instrument->silence_mark != mark) {
        instrument->silence_mark = mark;
        wire->silence.instruments++;
    }
    if (++wire->silence.polls > 1 && wire->silence.instruments >= wire->bus->device_count)
        port_renew(wire->port);
}

static int poll_once(struct instrument *instrument, bool slow, struct poll_result *result,
                     struct error *err)
{
    result->sample.ts_ms = 0;
    result->refused.text[0] = '\0';
    for (size_t i = 0; i < instrument->device->channel_count; i++)
        result->sample.readings[i] = (struct reading){.quality = QUALITY_ABSENT};
    int r = instrument_await_quiet(instrument, err);
    if (r == 0)
        r = port_prepare(instrument->port, err);
    return r < 0 ? r : instrument->driver->poll(instrument, slow, result, err);
}

int instrument_poll(struct instrument *instrument, bool slow, struct poll_result *result,
                    struct error *err)
{
    struct port *port = instrument->port;
    int r = poll_once(instrument, slow, result, err);
    for (int i = 0; i < RECONNECTS && r == -ENOTCONN && port_was_hung_up(port); i++) {
        r = port_open(port, err);
        if (r == 0)
            r = poll_once(instrument, slow, result, err);
    }
    if (r == -ETIMEDOUT)
        note_silence(instrument);
    if (r < 0)
        return r;

    struct sample *sample = &result->sample;
    if (sample->ts_ms == 0)
        sample->ts_ms = clock_utc_ms();
    /* A streamed frame may be much older than the poll that hands it out. */
    bool unsettled = instrument->unsettled_until_us != 0 &&
                     sample->ts_ms * US_PER_MS - clock_offset_us() < instrument->unsettled_until_us;
    for (size_t i = 0; i < instrument->device->channel_count; i++)
        judge(&instrument->device->channels[i], unsettled, &sample->readings[i]);
    return 0;
}
