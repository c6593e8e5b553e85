#include "commands/handler/target.h"

#include <math.h>
#include <string.h>
#include <syslog.h>

#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"

int target_find(const struct bus_access *access, struct call *call, struct instrument **instrument,
                struct error *err)
{
    const char *name = json_get_text(call->request, "device");

    for (size_t i = 0; name && i < access->bus->device_count; i++) {
        if (strcmp(access->bus->devices[i].name, name) == 0) {
            json_object_set_new(call->reply, "device", json_text(name));
            *instrument = access->instruments[i];
            return 0;
        }
    }
    return error_set(err, -EINVAL, "the request needs a \"device\" of bus %s", access->bus->name);
}

int target_prepare(struct instrument *instrument, struct call *call, bool *deferred,
                   struct error *err)
{
    call->resume_us = instrument_quiet_until_us(instrument);
    *deferred = !*deferred && call->resume_us > clock_now_us();
    return *deferred ? 1 : port_open(instrument->port, err);
}

int target_confirm(struct call *call, const char *question, const char *warning, bool moves_zero,
                   struct error *err)
{
    if (member_true(call->request, "dry_run")) {
        json_t *warnings = json_array();

        if (moves_zero)
            json_array_append_new(warnings,
                                  json_string("this moves its zero, and starts a new series"));
        if (warning)
            json_array_append_new(warnings, json_string(warning));
        json_object_set_new(call->reply, "question", json_text(question));
        json_object_set_new(call->reply, "warnings", warnings);
        return 1;
    }
    if (!member_true(call->request, "confirm"))
        return error_set(err, -EPERM, "this writes to an instrument; add \"confirm\": true");
    return 0;
}

int target_contact(struct instrument *instrument, struct error *err)
{
    const struct device *device = instrument->device;
    const struct commissioning *commissioning = commissioning_of(device);
    struct poll_result result;
    struct identity identity;

    /* It may be in a mode that the bus does not poll in. */
    if (device->model->interfaces[device->bus->protocol].alone && commissioning->identify)
        return commissioning->identify(instrument, &identity, err);
    return instrument_poll(instrument, false, &result, err);
}

int target_claim(struct instrument *instrument, struct error *err)
{
    if (instrument->unsettled_until_us == UNTIL_THE_END)
        return error_set(err, -EBUSY, "it is in the middle of another command");
    return target_contact(instrument, err);
}

void target_record(struct call *call, const struct device *device, enum event_kind kind,
                   bool failed, bool new_zero, const char *detail)
{
    const struct event event = {.kind = kind,
                                .bus = device->bus->name,
                                .device = device->name,
                                .priority = failed ? LOG_WARNING : 0,
                                .who = call->who,
                                .new_zero = new_zero};

    event_emit(call->events, event, NULL, "%s (by %s)", detail, call->who);
    if (new_zero)
        json_object_set_new(call->reply, "new_series", json_true());
}

struct instrument *bus_instrument_at(const struct bus_access *access, int address)
{
    for (size_t i = 0; i < access->bus->device_count; i++)
        if (access->bus->devices[i].address == address)
            return access->instruments[i];
    return NULL;
}

static void describe_stand_in(struct stand_in *stand_in, const struct bus *bus,
                              const struct model *model, struct whereabouts where)
{
    for (size_t i = 0; i < model->channel_count; i++)
        stand_in->channels[i] = (struct channel){
            .spec = &model->channels[i],
            .name = model->channels[i].name,
            .unit = "count",
            .calibration = {1, 0, 1},
            .raw_min = -INFINITY,
            .raw_max = INFINITY,
        };
    stand_in->device = (struct device){
        .bus = bus,
        .name = model->name,
        .model = model,
        .address = where.address,
        .interval_ms = MS_PER_S,
        .timeout_ms = where.timeout_ms,
        .range_deg = model->max_range_deg,
        .channels = stand_in->channels,
        .channel_count = model->channel_count,
    };
}

static int use_baud(struct port *port, uint32_t baud, struct error *err)
{
    return port_baud(port) == baud ? 0 : port_set_baud(port, baud, err);
}

int stand_in_begin(struct stand_in *stand_in, const struct bus_access *access,
                   const struct model *model, struct whereabouts where, struct error *err)
{
    describe_stand_in(stand_in, access->bus, model, where);
    /* A Modbus master keeps its own account of each address's unanswered requests. */
    stand_in->configured = access->wire->master ? NULL : bus_instrument_at(access, where.address);

    int r = instrument_new(access->wire, &stand_in->device, &stand_in->instrument, err);
    if (r < 0)
        return r;
    if (stand_in->configured)
        stand_in->instrument->quiet_until_us = stand_in->configured->quiet_until_us;

    r = port_open(stand_in->instrument->port, err);
    if (r == 0)
        r = use_baud(stand_in->instrument->port, where.baud, err);
    if (r < 0)
        stand_in_end(stand_in);
    return r;
}

void stand_in_end(struct stand_in *stand_in)
{
    struct instrument *instrument = stand_in->instrument;
    struct error ignored; /* polls report a port that has gone */

    if (use_baud(instrument->port, stand_in->device.bus->baud, &ignored) < 0)
        port_close(instrument->port);
    if (stand_in->configured)
        stand_in->configured->quiet_until_us =
            MAX(stand_in->configured->quiet_until_us, instrument->quiet_until_us);
    instrument_free(instrument);
}
