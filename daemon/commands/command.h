/* A command's whole definition. Each has a file in this folder, and a row in command_table.h. */
#pragma once

#include <stdbool.h>

#include "base/options.h"

struct bus_access;
struct call;
struct ctl;
struct db;
struct service;

struct command {
    const char *name;

    /* The command line, which plumbctl offers if `run` is set. --help and the shell's completion
     * come from it. */
    const char *arguments; /* for the help: DEVICE SETTING VALUE; NULL if it takes none */
    int min_arguments, max_arguments;
    const char *summary;
    const struct program_option *options; /* NULL if it has none of its own */
    /* Returns an exit status, or a negative errno to have `err` printed and exit with 1. */
    int (*run)(struct ctl *ctl, struct error *err);
    /* If set, it reports any failure in place of plumbctl, and returns the exit status. */
    int (*report_failure)(const struct ctl *ctl, const struct error *err);

    /* The handler, which serves a request from the socket: at most one of on_service, on_stream,
     * on_log and on_bus. The last two also run inside plumbctl while the daemon is stopped. */
    bool privileged;        /* it changes something or uses the wire, so not for readers */
    bool finish_unattended; /* on a bus: its steps go on if the client leaves */
    bool records; /* on a bus: it emits events, so with no daemon it needs a writable log */

    /* On the main thread. It must be quick. */
    int (*on_service)(struct service *service, struct call *call, struct error *err);

    /* On the main thread, for a command with no reply: at first, after each change, and at
     * call->resume_us, but only while the client has taken all that was sent. */
    int (*on_stream)(struct service *service, struct call *call, struct error *err);
    /* On the writer's thread, in a transaction; the reply follows the commit. */
    int (*on_log)(struct db *db, struct call *call, struct error *err);
    /* If set, follows that commit on the daemon's main thread. */
    void (*after_log)(struct service *service, struct call *call);

    /* On the thread of the bus that the request names by "bus" or "device", between polls.
     * Returns 1 to be called again. */
    int (*on_bus)(const struct bus_access *access, struct call *call, struct error *err);
    /* If set, always follows the last step, even when the client has left or the bus stops. */
    void (*after_bus)(const struct bus_access *access, struct call *call);
    size_t state_size;
};
