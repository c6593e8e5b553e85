/* The simulator's commands, one JSON object a line. docs/plumbsim.md describes each. */
#pragma once

#include "sim/sim.h"

#define CONTROL_MAX_LINE 65536

struct sim_control;

/* Follows standard input until it ends, answering on standard output. */
int control_start(struct sim *sim, struct sim_control **control, struct error *err);
void control_free(struct sim_control *control);

DEFINE_CLEANUP(struct sim_control *, control_free)

/* Runs a file of commands, and stops at the first that fails. */
int control_run_script(struct sim *sim, const char *path, struct error *err);

/* Writes the line that tells a program where the ports are. */
void control_announce(const struct sim *sim);

/* For the commands. `request` has lost its `command` and `id`; what is added to `reply` is sent. */
typedef int control_function(struct sim *sim, json_t *request, json_t *reply, struct error *err);

control_function control_set, control_get, control_add, control_replay, control_creep,
    control_power_cycle;
control_function control_plug, control_unplug, control_send, control_fault, control_clear;

/* json_unpack(), which also refuses members that the format does not name. */
int control_unpack(json_t *request, struct error *err, const char *format, ...);
