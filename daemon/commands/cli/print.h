/* A command's result, on standard output. */
#pragma once

#include "commands/cli/ctl.h"

/* Prints a reply for a person. */
typedef int reply_printer(const json_t *reply, struct error *err);

/* One line. NULL is taken for want of memory. */
int ctl_print_json(const json_t *value, struct error *err);

/* As JSON with --json, and otherwise by `print`. */
int ctl_print_reply(const struct ctl *ctl, const json_t *reply, reply_printer *print,
                    struct error *err);
