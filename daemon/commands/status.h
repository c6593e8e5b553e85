/* What `health` and `metrics` share with `status`. */
#pragma once

#include "commands/cli/ctl.h"

/* The caller owns `overview`, which status/overview.h describes. -EHOSTDOWN if the daemon is
 * stopped, and -ETIMEDOUT if it is silent. */
int status_ask_overview(struct ctl *ctl, json_t **overview, struct error *err);
