/* Applies a new configuration to the running service. */
#pragma once

#include "service/command.h"
#include "service/core.h"

/* The `reload` command. */
int reload_serve(struct service *service, struct call *call, struct error *err);

/* A new array of the keys whose new values wait for a restart. */
json_t *reload_keys_waiting(const struct service *service);
