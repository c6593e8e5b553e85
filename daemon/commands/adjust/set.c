#include "commands/adjust/change.h"
#include "commands/adjust/dialogue.h"

static int set_step(const struct bus_access *access, struct call *call, struct error *err)
{
    return change_step_as_requested(access, call, json_get_text(call->request, "setting"), err);
}

static int run_set(struct ctl *ctl, struct error *err)
{
    return dialogue_run(ctl, ctl_argument(ctl, 1), ctl_argument(ctl, 2), err);
}

const struct command set_command = {
    .name = "set",
    .arguments = "DEVICE SETTING VALUE",
    .min_arguments = 3,
    .max_arguments = 3,
    .summary = "change a setting; `info` lists them",
    .options = dialogue_options,
    .run = run_set,
    COMMAND_WRITES_TO_INSTRUMENT,
    .on_bus = set_step,
    .after_bus = change_end,
    .state_size = sizeof(struct change),
};
