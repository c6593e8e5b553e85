#include "commands/adjust/action.h"
#include "commands/adjust/dialogue.h"

static int zero_step(const struct bus_access *access, struct call *call, struct error *err)
{
    return action_step(access, call, "zero", err);
}

static int run_zero(struct ctl *ctl, struct error *err)
{
    return dialogue_run(ctl, NULL, NULL, err);
}

const struct command zero_command = {
    .name = "zero",
    .arguments = "DEVICE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "run a SafEye's zero calibration, or tare a SOLAR-2",
    .options = dialogue_options,
    .run = run_zero,
    COMMAND_WRITES_TO_INSTRUMENT,
    .on_bus = zero_step,
    .after_bus = action_end,
    .state_size = sizeof(struct action_state),
};
