#pragma once

#include "commands/command.h"

/* For one command, or with NULL for the program. */
void ctl_print_help(const struct command *command);
