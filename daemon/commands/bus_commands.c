#include "commands/bus_commands.h"

#define ON_BUS(step, state) .privileged = true, .on_bus = (step), .state_size = sizeof(struct state)
#define WRITING(end) .after_bus = (end), .finish_unattended = true, .records = true

const struct command commission_commands[] = {
    {.name = "scan", ON_BUS(scan_step, scan_state)},
    {.name = "read", ON_BUS(read_step, read_state)},
    {.name = "info", ON_BUS(info_step, info_state)},
    {.name = "trace", ON_BUS(trace_step, trace_state), .after_bus = trace_end},
    {.name = "set", ON_BUS(set_step, change), WRITING(change_end)},
    {.name = "tare", ON_BUS(tare_step, change), WRITING(change_end)},
    {.name = "zero", ON_BUS(action_step, action_state), WRITING(action_end)},
    {.name = "reset", ON_BUS(action_step, action_state), WRITING(action_end)},
    {0},
};
