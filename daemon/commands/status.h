/* The commands that look at the running service and steer it. */
#pragma once

#include "commands/cli/ctl.h"

int status_ask_overview(struct ctl *ctl, json_t **overview, struct error *err);

int operate_status(struct ctl *ctl, struct error *err);
int operate_metrics(struct ctl *ctl, struct error *err);
int operate_health(struct ctl *ctl, struct error *err);

/* Reports that `health` itself failed. Returns Nagios's UNKNOWN, where 1 or 2 would be a verdict.
 */
int operate_health_unknown(const struct ctl *ctl, const struct error *err);
