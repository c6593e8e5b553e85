/* Applies a new configuration to the running service. */
#pragma once

#include "service/service.h"

/* Reads the configuration again and applies it. The outcome is logged, is an event, and is added to
 * `outcome` as the members of the reply to `reload`. */
int service_reload(struct service *service, const char *who, json_t *outcome, struct error *err);

/* The same, with nobody to reply to. */
void service_reload_on_signal(struct service *service);

/* A new array of the keys whose new values wait for a restart. */
json_t *reload_keys_waiting(const struct service *service);
