/* The parts of `scan`. */
#pragma once

#include "commands/cli/ctl.h"
#include "commands/handler/target.h"
#include "ipc/daemon_socket.h"

#define SCAN_MAX_SPEEDS 16

struct scan_state {
    uint32_t speeds[SCAN_MAX_SPEEDS];
    size_t speed_count;
    int addresses[256];
    size_t address_count;
    int64_t timeout_ms;
    size_t done;    /* of every address at every speed */
    bool seen[256]; /* configured addresses that have answered */
    bool doubted;   /* the last answer may have been a late one, so it is asked for again */
};

/* The command's on_bus. It needs no configuration: the bus may have no devices, and of `call` it
 * uses no site or events. */
int scan_step(const struct bus_access *access, struct call *call, struct error *err);

/* Scans the port that --serial or --tcp names, with no configuration and no daemon. */
int scan_port(struct ctl *ctl, const json_t *request, struct progress_sink progress, json_t **reply,
              struct error *err);

/* Prints a scan's reply as a configuration, with all else in comments. */
int scan_report(const json_t *reply, FILE *out, struct error *err);
