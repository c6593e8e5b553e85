/* What a new configuration would do to the alarms that are open. */
#pragma once

#include "commands/handler/caution.h"

/* Adds to `warning`, which has room for CAUTION_MAX_TEXT bytes, how `wanted` removes or loosens the
 * open alarm, or changes a number under it. Returns 1, or 0 if it does none of these. */
int reload_warning(const struct alarm *alarm, const char *level, const struct site *wanted,
                   char *warning, struct error *err);
