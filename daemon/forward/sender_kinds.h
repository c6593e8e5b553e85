/* The kinds of sender. */
#pragma once

#include "forward/sender.h"

extern const struct sender_kind
    sender_forward; /* `forward`: the log's rows, to PostgreSQL or MQTT */
extern const struct sender_kind sender_notify; /* `notify`: alarms, to a webhook or by mail */
extern const struct sender_kind sender_heartbeat;
