/* The overview: the daemon's reply to `status`, with what the daemon does not know added. The
 * status display, the health checks and the metrics all start from it. */
#pragma once

#include "base/error.h"
#include "base/member.h"
#include "model/site.h"

/* Makes an overview of a reply to `status`, by adding "destinations" and "unheard". They are null
 * if `site` is NULL, as when the configuration file is bad, since only the file lists them. */
int overview_complete(json_t *status, const struct site *site, struct error *err);

/* A paused device is not, whatever it was before. */
bool overview_is_online(const json_t *device);
