/* Where `forward` sends the log's rows. After any failure the caller closes the connection. */
#pragma once

#include "forward/sender.h"
#include "store/read/unsent/unsent_rows.h"

struct sink {
    size_t max_polls; /* in one send() */
    /* Connects, to send the log that the position is in. A destination that keeps the position
     * itself replaces it. */
    int (*open)(const struct sender *sender, struct forward_position *position, void **connection,
                struct error *err);
    /* Returns once the destination has the whole batch. It may leave out of the batch, and of its
     * step, what the destination cannot take. */
    int (*send)(void *connection, struct unsent_rows *unsent, struct error *err);
    /* Called each tick that there is nothing to send, to notice a lost connection. */
    int (*idle)(void *connection, struct error *err);
    void (*close)(void *connection);
    int (*trial)(struct sender *sender, struct error *err);
};

extern const struct sink sink_postgres;
extern const struct sink sink_mqtt;
