/* A bus's serial port or socket, as bytes with deadlines. One thread uses it; only port_wake() and
 * port_cancel() may come from another.
 *
 * Everything in link/ and drivers/ fails in the same few ways:
 *   -ETIMEDOUT  no reply
 *   -EBADMSG    bytes came, but no valid reply
 *   -EREMOTEIO  the instrument refused
 *   -ECANCELED  port_cancel() was called
 *   -EBUSY      port_open() only: another program holds the port, and err names it
 *   -ENOTCONN   the port would not open or has gone; it is now closed */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/error.h"
#include "model/site.h"

#define PORT_MAX_FRAME 260

struct port;

enum port_direction {
    PORT_SENT,
    PORT_RECEIVED,
    PORT_DISCARDED, /* arrived when no reply was due, or was no part of it */
};

/* Sees every frame, on the port's thread. */
struct port_tap {
    void (*frame)(void *context, enum port_direction direction, const uint8_t *bytes, size_t size);
    void *context;
};

struct port_counters {
    uint64_t opens;
    uint64_t requests;
    uint64_t noise_bytes;
    uint64_t received_bytes;
};

/* Starts closed. `bus` must outlive it. */
int port_new(const struct bus *bus, struct port **port, struct error *err);
void port_free(struct port *port);

/* Does nothing if it is open. The bus's connect_delay holds up the first use, not this. */
int port_open(struct port *port, struct error *err);
void port_close(struct port *port);
bool port_is_open(const struct port *port);

/* When port_open() last opened it. */
int64_t port_opened_us(const struct port *port);

/* A connection that ends between requests leaves the port open, and is made again when it is next
 * used. This does that now, which shows in counters.opens, and waits out any connect_delay. */
int port_prepare(struct port *port, struct error *err);

/* Has the next request use a new connection, unless nothing has come on this one yet. */
void port_renew(struct port *port);

/* After -ENOTCONN: whether the far end closed a connection that had worked. */
bool port_was_hung_up(const struct port *port);

/* Changes a serial port's speed, for commissioning, until it is changed again. */
int port_set_baud(struct port *port, uint32_t baud, struct error *err);
uint32_t port_baud(const struct port *port);

/* How long that many characters take on the line; 0 on modbus-tcp. */
int64_t port_wire_us(const struct port *port, size_t size);
int64_t bus_wire_us(const struct bus *bus, size_t size); /* at the speed in the configuration */

/* Discards input until the line has been silent for silence_us and the bus's `gap`, counted from
 * the last byte heard or sent. -EBADMSG if it still is not at deadline_us. */
int port_await_silence(struct port *port, int64_t silence_us, int64_t deadline_us,
                       struct error *err);

/* Sends a frame. With `echo`, port_receive() then skips the frame's echo. */
int port_send(struct port *port, const uint8_t *bytes, size_t size, struct error *err);

/* The same, with the ninth bit set on the first byte and clear on the others. */
int port_send_addressed(struct port *port, const uint8_t *bytes, size_t size, struct error *err);

/* Waits for at least one byte, and returns how many came. */
int port_receive(struct port *port, uint8_t *bytes, size_t capacity, int64_t deadline_us,
                 struct error *err);

/* The same unseen by the tap, for a caller that shows it whole frames. */
int port_gather(struct port *port, uint8_t *bytes, size_t capacity, int64_t deadline_us,
                struct error *err);
void port_show(struct port *port, enum port_direction direction, const uint8_t *bytes, size_t size);

/* Shows bytes as discarded, and counts them as noise. */
void port_discard(struct port *port, const uint8_t *bytes, size_t size);

/* Discards input until until_us. Unlike port_idle(), port_wake() does not end it. */
int port_pause(struct port *port, int64_t until_us, struct error *err);

/* Counts received bytes that were no part of a reply. */
void port_note_noise(struct port *port, size_t size);

/* Rests until until_us or port_wake(), and returns 0. If a serial port goes meanwhile it is closed
 * at once, and the rest ends. Input is discarded, unless `listen` is set: then it returns 1 as soon
 * as there is some. */
int port_idle(struct port *port, int64_t until_us, bool listen);

/* Ends the current or the next port_idle(). */
void port_wake(struct port *port);

/* Ends every wait, now and from now on, with -ECANCELED. */
void port_cancel(struct port *port);

/* NULL removes it. */
void port_set_tap(struct port *port, const struct port_tap *tap);
bool port_has_tap(const struct port *port);

struct port_counters port_counters(const struct port *port);
