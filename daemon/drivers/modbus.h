/* The one way that Modbus instruments are polled, from a table of their registers. */
#pragma once

#include "drivers/driver.h"
#include "drivers/plan.h"

#define MODBUS_PROTOCOLS (PROTOCOL_BIT(PROTOCOL_MODBUS_RTU) | PROTOCOL_BIT(PROTOCOL_MODBUS_TCP))

/* What a driver needs to be polled from its model's channels, or from its own `map`. */
#define MODBUS_DRIVER_BASICS                                                                       \
    .protocols = MODBUS_PROTOCOLS, .state_size = mapped_state_size, .prepare = mapped_prepare,     \
    .poll_wire_us = mapped_wire_us

size_t mapped_state_size(const struct device *device);
void mapped_prepare(struct instrument *instrument);
int64_t mapped_wire_us(const struct device *device, bool slow);

/* Fills in a reading for each field of the map that is due. A wide read that is refused or ignored
 * gives way to shorter ones, and a short one costs only its own fields. Each is offered again now
 * and then. */
int mapped_poll(struct instrument *instrument, bool slow, struct poll_result *result,
                struct error *err);

/* For other requests to the same unit. */
struct resync *mapped_resync(struct instrument *instrument);

extern const struct driver custom_driver;
