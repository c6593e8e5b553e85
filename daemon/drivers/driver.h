/* What a driver gives the core, and what it may use. A driver is one model on one or more
 * protocols; table.c lists them all. */
#pragma once

#include "drivers/instrument.h"

#define PROTOCOL_BIT(protocol) (1U << (protocol))

/* Where nothing can tell a late reply from a timely one, an instrument that did not answer is left
 * alone for this many of its timeouts, and at least this long. */
#define QUIET_TIMEOUTS 3
#define QUIET_MIN_MS 1000

struct commissioning; /* drivers/setting.h */
struct master;        /* link/master.h */
struct register_map;  /* drivers/plan.h */

struct wire {
    const struct bus *bus;
    struct port *port;
    struct master *master; /* NULL unless the bus speaks Modbus */
    int64_t quiet_until_us;

    /* What has met with no answer since the port's count of received bytes last changed. */
    struct {
        uint64_t mark;
        size_t instruments;
        size_t polls;
    } silence;
};

struct instrument {
    struct wire *wire;
    struct port *port;
    const struct device *device;
    const struct driver *driver;
    int64_t quiet_until_us;
    int64_t unsettled_until_us; /* until then, good measurements are marked `maintenance` */
    uint64_t silence_mark;      /* the core's */
    void *state;                /* the driver's */
};

struct driver {
    const struct model *model; /* NULL stands for every model of the `models` section */
    unsigned protocols;        /* PROTOCOL_BIT()s */

    /* On Modbus RTU, half characters of silence between frames, if it needs more than the standard.
     * The whole bus then keeps it. */
    unsigned silence_halves;

    const struct register_map *map; /* on Modbus, if it reads more than its channels */

    /* The core allocates and frees this much zeroed state for each instrument. */
    size_t (*state_size)(const struct device *device);

    /* Optional: fills in the new state. */
    void (*prepare)(struct instrument *instrument);

    /* As instrument_poll(). On entry any quiet time is over, ts_ms is 0, and every reading is
     * QUALITY_ABSENT with an empty label. The core then marks good readings that are out of range
     * or match `invalid`, and sets the time unless the driver has. */
    int (*poll)(struct instrument *instrument, bool slow, struct poll_result *result,
                struct error *err);

    /* Optional: as instrument_idle(). */
    int (*idle)(struct instrument *instrument, int64_t until_us);

    /* As device_poll_wire_us(); see bus_wire_us(). */
    int64_t (*poll_wire_us)(const struct device *device, bool slow);

    const struct commissioning *commissioning; /* NULL if it has no settings */
};

/* Every driver, ending in NULL. */
const struct driver *const *drivers_all(void);

/* NULL if the model does not speak that protocol. */
const struct driver *driver_find(const struct model *model, enum protocol protocol);

/* The longest silence that a device of this bus needs. */
unsigned bus_silence_halves(const struct bus *bus);

/* When a reply of reply_size bytes is overdue, if a request of request_size was sent just now. */
int64_t instrument_deadline_us(const struct instrument *instrument, size_t request_size,
                               size_t reply_size);

enum quiet_scope {
    QUIET_INSTRUMENT, /* its replies carry its address */
    QUIET_LINE,       /* they do not, so nothing on the line may be asked */
};

int64_t instrument_quiet_time_us(const struct instrument *instrument);

/* Leaves the instrument alone after a request whose reply may yet come. */
void instrument_leave_alone(struct instrument *instrument, enum quiet_scope scope);

/* Waits out any quiet time, discarding input. For whatever talks to it outside a poll. */
int instrument_await_quiet(struct instrument *instrument, struct error *err);

/* The SOLAR-2 has drivers in two folders. Its channels are in this order. */
extern const struct model solar2_model;

enum tilt_channel {
    TILT_X,
    TILT_Y,
    TILT_TEMPERATURE,
};
