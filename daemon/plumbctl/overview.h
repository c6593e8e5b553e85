/* What `status`, `health` and `metrics` all start from. */
#pragma once

#include "base/member.h"
#include "plumbctl/ctl.h"

/* The daemon's reply to `status`, with "destinations" added: null if the configuration file is bad,
 * since only the file lists them. -EHOSTDOWN if the daemon is stopped, and -ETIMEDOUT if it is
 * silent. */
int overview_get(struct ctl *ctl, json_t **overview, struct error *err);

/* A paused device is not, whatever it was before. */
bool overview_is_online(const json_t *device);
