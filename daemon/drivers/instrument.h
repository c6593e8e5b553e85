/* A bus's instruments, as the scheduler and commissioning use them. One thread uses a wire and its
 * instruments. Failures are those of link/port.h. */
#pragma once

#include "base/error.h"
#include "link/port.h"
#include "model/sample.h"
#include "model/site.h"

/* The built-in models, ending in NULL, for site_read(). */
const struct model *const *drivers_models(void);

/* A bus's port, and the framing that its instruments share. */
struct wire;
struct instrument;

struct poll_result {
    struct sample sample;
    /* Why channels that were due are absent from a poll that succeeded; empty if none is. */
    struct error refused;
};

/* `bus` must outlive the wire, and `device` and the wire the instrument. Neither opens the port. */
int wire_new(const struct bus *bus, struct wire **wire, struct error *err);
void wire_free(struct wire *wire);
struct port *wire_port(const struct wire *wire);

int instrument_new(struct wire *wire, const struct device *device, struct instrument **instrument,
                   struct error *err);
void instrument_free(struct instrument *instrument);

/* Reads the device once, on an open port, with its slow channels if `slow`. It only reads, never
 * allocates, and never takes a late reply for this one's. It sets the time, and each reading's raw
 * value, label and quality, range included. A silent device costs one timeout. */
int instrument_poll(struct instrument *instrument, bool slow, struct poll_result *result,
                    struct error *err);

/* After an unanswered request, the instant before which it must be left alone; else 0. */
int64_t instrument_quiet_until_us(const struct instrument *instrument);

/* port_idle() for an instrument that is alone on its bus: one that streams keeps its freshest
 * frame meanwhile. Returns 0 or -ECANCELED. */
int instrument_idle(struct instrument *instrument, int64_t until_us);

/* How long a poll holds a serial line at the bus's speed: frames and silences, without the
 * instrument's thinking time. 0 on modbus-tcp. */
int64_t device_poll_wire_us(const struct device *device, bool slow);
