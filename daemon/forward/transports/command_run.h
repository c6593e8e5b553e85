/* One run of a destination's `command`, for one message.
 *
 * The program gets the message as one line of JSON on standard input. It starts in `/`, in its own
 * process group, with default signals and no other descriptor of ours. It has delivered the message
 * when it exits 0, whether or not it read it. What it leaves in the background then is left alone.
 * After the destination's `timeout`, its group gets SIGTERM, and then SIGKILL.
 *
 *     AUTO_COMMAND_RUN struct command_run *run = NULL;
 *     int r = command_run_start(destination, message, &run, err);
 *     while (r >= 0 && (r = command_run_step(run, err)) == 0) {
 *         struct pollfd fds[COMMAND_RUN_FDS];
 *         int64_t until_us = command_run_watch(run, fds);
 *         ... poll these and your own, until then at the latest ...
 *     }
 *
 * The caller ignores SIGPIPE. */
#pragma once

#include <poll.h>

#include "forward/messages/message.h"
#include "model/site.h"

#define COMMAND_RUN_FDS 2

struct command_run;

/* Fails if the program cannot be started. The destination must outlast the run. */
int command_run_start(const struct destination *destination, const struct message *message,
                      struct command_run **run, struct error *err);

/* Fills in what to poll; a descriptor that is no longer needed is -1. Returns the time by which
 * command_run_step() is due even if none is ready. */
int64_t command_run_watch(const struct command_run *run, struct pollfd fds[COMMAND_RUN_FDS]);

/* Never blocks, and may be called at any time until it has returned other than 0. Returns 0 while
 * the program runs, and 1 once it has delivered. Otherwise returns -ETIMEDOUT, or -EREMOTEIO for
 * any other end; `err` then has the exit status or signal, and the start of standard error. */
int command_run_step(struct command_run *run, struct error *err);

/* Ends a program that still runs, as a timeout does, which may take half a second. */
void command_run_free(struct command_run *run);

DEFINE_CLEANUP(struct command_run *, command_run_free)
#define AUTO_COMMAND_RUN CLEANUP(command_run_free_cleanup)
