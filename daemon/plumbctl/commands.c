#include "base/program.h"
#include "commands/cli/ctl_private.h"

static const struct ctl_command *const tables[] = {
    ctl_service_commands,
    ctl_commission_commands,
    ctl_records_commands,
    ctl_movement_commands,
};

const struct program_option ctl_common_options[] = {
    OPTION_CONFIG, {"json", 0, NULL, "print JSON instead of text"}, OPTION_HELP, OPTION_VERSION,
    {0},
};

const struct ctl_command *ctl_command_at(size_t index)
{
    for (size_t i = 0; i < ARRAY_SIZE(tables); i++)
        for (const struct ctl_command *command = tables[i]; command->name; command++)
            if (index-- == 0)
                return command;
    return NULL;
}
