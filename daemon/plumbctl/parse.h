#pragma once

#include "commands/cli/ctl_private.h"

/* The options of every command. */
extern const struct program_option ctl_common_options[];

/* Fills in the command line from the words after the program's name. Options may come before the
 * command, and `--` ends them. What was understood before a failure is kept. */
int ctl_parse(struct ctl *ctl, int count, char **words, struct error *err);
