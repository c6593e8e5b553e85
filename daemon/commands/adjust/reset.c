#include "commands/adjust/action.h"
#include "commands/adjust/dialogue.h"

static int reset_step(const struct bus_access *access, struct call *call, struct error *err)
{
    return action_step(access, call, "reset", err);
}

static int run_reset(struct ctl *ctl, struct error *err)
{
    return dialogue_run(ctl, NULL, NULL, err);
}

const struct command reset_command = {
    .name = "reset",
    .arguments = "DEVICE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "release a SafEye's latched alarm, or restart a SPECTROTILT",
    .options = dialogue_options,
    .run = run_reset,
    COMMAND_WRITES_TO_INSTRUMENT,
    .on_bus = reset_step,
    .after_bus = action_end,
    .state_size = sizeof(struct action_state),
};
