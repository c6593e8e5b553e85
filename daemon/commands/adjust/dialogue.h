/* The command-line side of a command that writes to an instrument. */
#pragma once

#include "commands/cli/ctl.h"

extern const struct program_option dialogue_options[];

/* Asks the operator, has the handler write to the device that is the first argument, and prints the
 * outcome. `setting` and `value` are NULL for a command that takes none. */
int dialogue_run(struct ctl *ctl, const char *setting, const char *value, struct error *err);
