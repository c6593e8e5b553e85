/* Serves a request inside plumbctl, with the daemon stopped. */
#pragma once

#include "commands/command.h"
#include "ipc/daemon_socket.h"
#include "model/site.h"

/* Runs the command's on_log or on_bus, on the log or the port directly. The caller owns `reply`. */
int offline_serve(const struct command *command, const struct site *site, const json_t *request,
                  struct progress_sink progress, json_t **reply, struct error *err);
