/* A kind of instrument, as plain data. The built-in ones are in drivers/; the others come from the
 * configuration's `models` section. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/number.h"

#define MODEL_MAX_CHANNELS 64

enum protocol {
    PROTOCOL_MODBUS_RTU,
    PROTOCOL_MODBUS_TCP,
    PROTOCOL_LD,
    PROTOCOL_NMEA,
    PROTOCOL_SPECTRON_ASCII,
    PROTOCOL_SPECTRON_9BIT,
    PROTOCOL_COUNT,
};

enum parity {
    PARITY_NONE,
    PARITY_EVEN,
    PARITY_ODD,
};

enum register_table {
    TABLE_HOLDING,
    TABLE_INPUT,
};

enum register_type {
    REG_INT16,
    REG_UINT16,
    REG_INT32,
    REG_UINT32,
    REG_FLOAT32,
    REG_FLOAT64,
    REG_INT8, /* the low byte of one register; built-in models only */
};

enum byte_order {
    ORDER_ABCD,
    ORDER_CDAB,
    ORDER_BADC,
    ORDER_DCBA,
};

struct optional_number {
    bool set;
    double value;
};

struct channel_spec {
    const char *name;
    const char *unit;     /* "" for a pure number */
    struct decimal scale; /* units per count; {0} if none is published: the unit is then `count` */
    bool tilt;            /* an angle, limited by the device's `range` */
    bool slow;            /* a diagnostic, read about once a minute and not in every poll */
    bool labelled;        /* its readings carry a label */
    struct optional_number min, max; /* in `unit`, before any `invert` or `offset` */
    struct optional_number invalid;  /* the raw value that means no reading */

    /* Where a Modbus model keeps it. */
    enum register_table table;
    uint16_t reg;
    enum register_type type;
    enum byte_order order;
};

/* How a model behaves on one protocol. */
struct model_interface {
    bool supported;
    bool preferred; /* the default on a serial bus of this model, in place of modbus-rtu */
    bool alone;     /* one instrument per line, with no address */
    uint32_t baud;  /* factory speed; 0 if none is published, and the key is then required */
    enum parity parity;
    uint8_t min_address, max_address; /* on modbus-tcp, 255 is allowed as well */
    bool has_factory_address;
    uint8_t factory_address;
};

struct model {
    const char *name;  /* as in the configuration: solar2 */
    const char *title; /* as on the nameplate: SOLAR-2 */
    bool built_in;
    struct model_interface interfaces[PROTOCOL_COUNT];
    const uint32_t *bauds;  /* the speeds that it offers, ending in 0; NULL for any */
    double max_range_deg;   /* its widest version; 0 if `range` does not apply */
    uint16_t max_registers; /* in one request; 0 for the protocol's limit */
    const struct channel_spec *channels;
    size_t channel_count;
};

/* The configuration's words for these. Each list ends in NULL. */
extern const char *const protocol_names[];
extern const char *const parity_names[];
const char *protocol_name(enum protocol protocol);
const char *parity_name(enum parity parity);

size_t register_type_width(enum register_type type); /* in registers */
