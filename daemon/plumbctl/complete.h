#pragma once

#include "commands/cli/ctl.h"

/* Prints what may follow these words, one a line, for the shell. `FILE` stands for any path. */
void ctl_complete(struct ctl *ctl, int count, char **words);
