#include "commands/adjust/change.h"
#include "commands/adjust/dialogue.h"

static int tare_step(const struct bus_access *access, struct call *call, struct error *err)
{
    return change_step_as_requested(access, call, "tare", err);
}

static int run_tare(struct ctl *ctl, struct error *err)
{
    return dialogue_run(ctl, NULL, ctl_argument(ctl, 1), err);
}

const struct command tare_command = {
    .name = "tare",
    .arguments = "DEVICE on|off",
    .min_arguments = 2,
    .max_arguments = 2,
    .summary = "make a SOLAR-2's present position zero, or undo that",
    .options = dialogue_options,
    .run = run_tare,
    COMMAND_WRITES_TO_INSTRUMENT,
    .on_bus = tare_step,
    .after_bus = change_end,
    .state_size = sizeof(struct change),
};
