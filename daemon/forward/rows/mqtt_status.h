/* The retained `status` message: whether plumbd works, and the names of what is open. It comes from
 * the socket, so it does not wait for a commit. docs/forwarding.md describes it. */
#pragma once

#include "forward/sender.h"

/* The caller releases it. */
int mqtt_status(const struct sender *sender, json_t **status, struct error *err);
