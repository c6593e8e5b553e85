#include "drivers/line/line_exchange.h"

#include <string.h>

#include "base/clock.h"
#include "base/text.h"

#define SILENCE_CHARACTERS 4
#define MOST_BYTES_SHOWN 40

int64_t line_exchange_wire_us(const struct bus *bus, size_t request_size, size_t reply_size,
                              bool unchecked)
{
    return bus_wire_us(bus, request_size + reply_size + SILENCE_CHARACTERS) +
           (unchecked ? SURPLUS_WAIT_US : 0) + bus->gap_ms * US_PER_MS;
}

int line_exchange_reject(const char *what, const uint8_t *bytes, size_t size, struct error *err)
{
    char hex[3 * MOST_BYTES_SHOWN + 1] = "";

    text_append_hex(hex, sizeof(hex), bytes, MIN(size, MOST_BYTES_SHOWN));
    return error_set(err, -EBADMSG, "%s: %s%s", what, hex, size > MOST_BYTES_SHOWN ? " ..." : "");
}

static int send_request(struct instrument *instrument, const struct line_exchange *exchange,
                        struct error *err)
{
    struct port *port = instrument->port;

    /* Whoever had the line before may have left a request behind. */
    int64_t left_us = port_opened_us(port) + instrument->device->timeout_ms * US_PER_MS;

    int r = exchange->scope == QUIET_LINE ? port_pause(port, left_us, err) : 0;
    if (r == 0)
        r = instrument_await_quiet(instrument, err);
    if (r < 0)
        return r;
    r = port_await_silence(port, port_wire_us(port, SILENCE_CHARACTERS),
                           instrument_deadline_us(instrument, 0, exchange->reply_size) +
                               instrument->device->bus->gap_ms * US_PER_MS,
                           err);
    if (r < 0 && !(r == -EBADMSG && exchange->amid_stream))
        return r;
    if (exchange->addressed)
        return port_send_addressed(port, exchange->request, exchange->request_size, err);
    return port_send(port, exchange->request, exchange->request_size, err);
}

static int receive_more(struct port *port, struct line_exchange *exchange, int64_t deadline_us,
                        struct error *err)
{
    const size_t half = sizeof(exchange->received) / 2;

    if (exchange->received_size == sizeof(exchange->received)) {
        memmove(exchange->received, exchange->received + half, half);
        exchange->received_size = half;
    }
    int r = port_receive(port, exchange->received + exchange->received_size,
                         sizeof(exchange->received) - exchange->received_size, deadline_us, err);
    if (r > 0)
        exchange->received_size += (size_t)r;
    return r;
}

static bool heard_itself(const struct line_exchange *exchange)
{
    return !exchange->echo_answers && exchange->received_size >= exchange->request_size &&
           memcmp(exchange->received, exchange->request, exchange->request_size) == 0;
}

static int receive_reply(struct instrument *instrument, struct line_exchange *exchange,
                         struct error *err)
{
    int64_t deadline_us =
        instrument_deadline_us(instrument, exchange->request_size, exchange->reply_size);

    do {
        int r = receive_more(instrument->port, exchange, deadline_us, err);
        if (r == -ETIMEDOUT && exchange->received_size > 0)
            break;
        if (r < 0)
            return r;
        if (heard_itself(exchange))
            return error_set(err, -EBADMSG,
                             "the request came back as it was sent; if the adapter hears itself, "
                             "set `echo: true` on the bus");
        if (exchange->accept(exchange->context, exchange->received, exchange->received_size))
            return 0;
    } while (clock_now_us() < deadline_us);

    return line_exchange_reject("no valid reply", exchange->received, exchange->received_size, err);
}

static int expect_nothing_more(struct port *port, struct line_exchange *exchange, struct error *err)
{
    int64_t until_us = clock_now_us() + SURPLUS_WAIT_US + port_wire_us(port, SILENCE_CHARACTERS);

    int r = receive_more(port, exchange, until_us, err);
    if (r > 0)
        return line_exchange_reject("surplus bytes after the reply", exchange->received,
                                    exchange->received_size, err);
    return r == -ETIMEDOUT ? 0 : r;
}

int line_exchange_run(struct instrument *instrument, struct line_exchange *exchange,
                      struct error *err)
{
    exchange->received_size = 0;
    int r = send_request(instrument, exchange, err);
    if (r < 0 || !exchange->accept)
        return r;

    r = receive_reply(instrument, exchange, err);
    exchange->answered_ms = clock_utc_ms();
    if (r == 0 && exchange->unchecked)
        r = expect_nothing_more(instrument->port, exchange, err);
    if (r < 0) {
        port_note_noise(instrument->port, exchange->received_size);
        instrument_leave_alone(instrument, exchange->scope);
    }
    return r;
}
