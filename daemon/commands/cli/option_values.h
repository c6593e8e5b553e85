/* Options whose values are not text. Each function leaves its output alone if the option is absent,
 * and takes a bad value for a mistake on the command line. */
#pragma once

#include "commands/cli/ctl.h"

int ctl_integer_option(struct ctl *ctl, const char *name, int64_t min, int64_t max, int64_t *value,
                       struct error *err);

int ctl_duration_option(struct ctl *ctl, const char *name, int64_t *duration_ms, struct error *err);

/* --from and --to. */
int ctl_period(struct ctl *ctl, int64_t *from_ms, int64_t *to_ms, struct error *err);
