/* One connection to an MQTT broker, driven from the sender's thread. It speaks MQTT 5, in which a
 * broker says when it refuses a message, and 3.1.1 to a broker that knows no better. */
#pragma once

#include <stdbool.h>

#include "forward/sender.h"

struct broker;

struct broker_message {
    const char *topic, *payload;
    bool retain;
};

/* `will` may be NULL. */
int broker_connect(const struct sender *sender, const char *client_id,
                   const struct broker_message *will, struct broker **broker, struct error *err);

/* Drops the connection without a word, so that the broker publishes the will. */
void broker_close(struct broker *broker);

/* At QoS 1. It waits only while too many messages are unacknowledged. */
int broker_publish(struct broker *broker, const struct broker_message *message, struct error *err);

/* Waits until the broker has accepted all that was published, and keeps the connection alive. */
int broker_settle(struct broker *broker, struct error *err);

DEFINE_CLEANUP(struct broker *, broker_close)
#define AUTO_BROKER CLEANUP(broker_close_cleanup)
