#include "plumbctl/help.h"

#include "base/text.h"
#include "commands/command_table.h"
#include "plumbctl/parse.h"

static void spell_command(const struct command *command, char *text, size_t size)
{
    text_copy(text, size, command->name);
    if (command->arguments)
        text_append(text, size, " %s", command->arguments);
}

void ctl_print_help(const struct command *command)
{
    char spelt[128];
    if (command) {
        spell_command(command, spelt, sizeof(spelt));
        printf("Usage: plumbctl %s [OPTION]...\n  %s\n\nOptions:\n", spelt, command->summary);
        options_print(command->options);
        options_print(ctl_common_options);
        return;
    }

    puts("Usage: plumbctl [-c FILE] [--json] COMMAND [ARGUMENT]... [OPTION]...\n"
         "Looks at, commissions and maintains a site that plumbd logs.\n\nCommands:");
    for (size_t i = 0; (command = command_offered_at(i)); i++) {
        spell_command(command, spelt, sizeof(spelt));
        options_print_entry(spelt, command->summary);
    }
    puts("\nOptions:");
    options_print(ctl_common_options);
    puts("\n`plumbctl COMMAND --help` shows a command's own options.");
}
