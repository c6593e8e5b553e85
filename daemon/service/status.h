/* What the daemon knows of itself, as JSON. docs/socket.md lists the members. */
#pragma once

#include "service/service.h"

/* Adds the members of the reply to `status`. */
int service_describe(struct service *service, json_t *object, struct error *err);

/* A new array, with an object for each configured alarm; NULL if memory ran out. */
json_t *service_describe_alarms(struct service *service);
