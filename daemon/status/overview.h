/* The overview: the daemon's reply to `status`, with what the daemon does not know added. The
 * status display, the health checks and the metrics all start from it. */
#pragma once

#include "base/error.h"
#include "base/member.h"
#include "model/site.h"

/* Makes an overview of a reply to `status`, by adding "destinations" and "unheard". They are null
 * if `site` is NULL, as when the configuration file is bad, since only the file lists them. */
int overview_complete(json_t *status, const struct site *site, struct error *err);

/* Why an element of "destinations" is failing, what waits and what was set aside; or "". */
struct error overview_destination_note(const json_t *destination, int64_t now_ms);

/* A paused device is not, whatever it was before. */
bool overview_is_online(const json_t *device);
