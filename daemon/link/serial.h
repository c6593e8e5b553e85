/* A serial port's descriptor: raw, non-blocking and ours alone. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "model/site.h"

/* Returns the descriptor, -EBUSY or -ENOTCONN. */
int serial_open(const struct bus *bus, uint32_t baud, struct error *err);

/* Never waits for unsent output. */
void serial_close(int fd);

/* Sets the bus's framing at this speed, and checks that the adapter took the speed. */
int serial_configure(int fd, const struct bus *bus, uint32_t baud, struct error *err);

/* Whether the kernel still holds output. */
bool serial_is_sending(int fd);

enum ninth_bit {
    NINTH_MARK,
    NINTH_SPACE,
    NINTH_ODD,
    NINTH_EVEN,
};

/* Changes the parity once the transmitter is empty. -EOPNOTSUPP if the adapter lacks it. */
int serial_set_ninth_bit(int fd, enum ninth_bit ninth);
