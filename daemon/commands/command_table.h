/* The one table of commands, for plumbctl and for the socket. */
#pragma once

#include "base/json.h"
#include "commands/command.h"

/* In the order of `plumbctl --help`. */
#define COMMANDS(ROW)                                                                              \
    ROW(status_command)                                                                            \
    ROW(health_command)                                                                            \
    ROW(metrics_command)                                                                           \
    ROW(reload_command)                                                                            \
    ROW(pause_command)                                                                             \
    ROW(resume_command)                                                                            \
    ROW(scan_command)                                                                              \
    ROW(read_command)                                                                              \
    ROW(info_command)                                                                              \
    ROW(trace_command)                                                                             \
    ROW(set_command)                                                                               \
    ROW(tare_command)                                                                              \
    ROW(zero_command)                                                                              \
    ROW(reset_command)                                                                             \
    ROW(latest_command)                                                                            \
    ROW(watch_command)                                                                             \
    ROW(plot_command)                                                                              \
    ROW(events_command)                                                                            \
    ROW(availability_command)                                                                      \
    ROW(export_command)                                                                            \
    ROW(report_command)                                                                            \
    ROW(backup_command)                                                                            \
    ROW(salvage_command)                                                                           \
    ROW(verify_command)                                                                            \
    ROW(restore_command)                                                                           \
    ROW(suspect_command)                                                                           \
    ROW(baseline_command)                                                                          \
    ROW(replace_command)                                                                           \
    ROW(note_command)                                                                              \
    ROW(alarms_command)                                                                            \
    ROW(ack_command)                                                                               \
    ROW(shelve_command)                                                                            \
    ROW(unshelve_command)                                                                          \
    ROW(subscribe_command)

#define COMMAND_DECLARE(name) extern const struct command name;
COMMANDS(COMMAND_DECLARE)
#undef COMMAND_DECLARE

/* Each command that has a command line in turn, and NULL past the last. */
const struct command *command_offered_at(size_t index);

/* The command that a request names, which must have a handler. */
int command_find(const json_t *request, const struct command **command, struct error *err);
