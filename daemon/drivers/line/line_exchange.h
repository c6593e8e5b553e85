/* One request and its reply, on a line whose replies do not say which request they answer. After
 * any failure the instrument gets a wait after a timeout, so that a late reply is never taken for
 * the next.
 */
#pragma once

#include "drivers/driver.h"

/* How long to listen for surplus bytes: a USB adapter may hold them back for 16 ms. */
#define SURPLUS_WAIT_US 20000

struct line_exchange {
    const void *request;
    size_t request_size;
    size_t reply_size; /* the longest that is expected */
    /* Whether the bytes so far hold the reply; it leaves what it found in `context`. NULL if no
     * reply is due. */
    bool (*accept)(void *context, const uint8_t *bytes, size_t size);
    void *context;
    enum quiet_scope scope;
    bool addressed;    /* the first byte has the ninth bit set */
    bool unchecked;    /* the reply has no checksum, so any byte after it discredits it */
    bool amid_stream;  /* send even if the line is never silent */
    bool echo_answers; /* the reply is a copy of the request */

    /* What came, valid or not; of a flood, its end. */
    uint8_t received[256];
    size_t received_size;
    int64_t answered_ms;
};

int line_exchange_run(struct instrument *instrument, struct line_exchange *exchange,
                      struct error *err);

/* How long one holds the line, without the instrument's thinking time. */
int64_t line_exchange_wire_us(const struct bus *bus, size_t request_size, size_t reply_size,
                              bool unchecked);

/* Fails with -EBADMSG: "WHAT: 2b 30 32 ...". */
int line_exchange_reject(const char *what, const uint8_t *bytes, size_t size, struct error *err);
