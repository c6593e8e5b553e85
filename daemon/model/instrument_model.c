#include "model/instrument_model.h"

const char *const protocol_names[] = {
    [PROTOCOL_MODBUS_RTU] = "modbus-rtu",
    [PROTOCOL_MODBUS_TCP] = "modbus-tcp",
    [PROTOCOL_LD] = "ld",
    [PROTOCOL_NMEA] = "nmea",
    [PROTOCOL_SPECTRON_ASCII] = "spectron-ascii",
    [PROTOCOL_SPECTRON_9BIT] = "spectron-9bit",
    [PROTOCOL_COUNT] = NULL,
};

const char *const parity_names[] = {
    [PARITY_NONE] = "none",
    [PARITY_EVEN] = "even",
    [PARITY_ODD] = "odd",
    NULL,
};

const char *protocol_name(enum protocol protocol)
{
    return protocol_names[protocol];
}

const char *parity_name(enum parity parity)
{
    return parity_names[parity];
}

size_t register_type_width(enum register_type type)
{
    static const size_t widths[] = {
        [REG_INT8] = 1,   [REG_INT16] = 1,   [REG_UINT16] = 1,  [REG_INT32] = 2,
        [REG_UINT32] = 2, [REG_FLOAT32] = 2, [REG_FLOAT64] = 4,
    };
    return widths[type];
}
