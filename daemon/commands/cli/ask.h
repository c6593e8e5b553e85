/* Has a command's handler serve a request: in the daemon or, if that is stopped and the handler
 * allows, in this process. Each function takes the reference to `members`, which are the request's
 * other than "command". The caller owns `reply`. A reply that is not `ok` is a failure, and
 * -EHOSTDOWN means that the handler needs the daemon. */
#pragma once

#include "commands/cli/print.h"
#include "ipc/daemon_socket.h"

/* These ask the handler of the command that is being run. */
int ctl_ask(struct ctl *ctl, json_t *members, json_t **reply, struct error *err);
int ctl_ask_with_progress(struct ctl *ctl, json_t *members, struct progress_sink progress,
                          json_t **reply, struct error *err);
int ctl_ask_and_print(struct ctl *ctl, json_t *members, reply_printer *print, struct error *err);

/* For a handler that uses caution_raise(). On a terminal, and without --yes, its question is put to
 * the person. Otherwise the command goes on, and its warning is printed. */
int ctl_ask_with_care(struct ctl *ctl, json_t *members, json_t **reply, struct error *err);

/* This asks another command's. */
int ctl_ask_command(struct ctl *ctl, const struct command *command, json_t *members, json_t **reply,
                    struct error *err);
