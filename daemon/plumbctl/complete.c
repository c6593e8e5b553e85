/* Completion follows the placeholders in each command's definition, so a new command needs none. */
#include "plumbctl/complete.h"

#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "commands/command_table.h"
#include "plumbctl/parse.h"

static void list_devices(const struct bus *bus, bool channels)
{
    for (size_t d = 0; d < bus->device_count; d++) {
        const struct device *device = &bus->devices[d];
        if (!channels)
            puts(device->name);
        for (size_t c = 0; channels && c < device->channel_count; c++)
            printf("%s.%s\n", device->name, device->channels[c].name);
    }
}

static void list_names(const struct site *site, const char *placeholder)
{
    bool channels = strstr(placeholder, ".CHANNEL") != NULL;
    for (size_t i = 0; i < site->bus_count; i++) {
        if (strcmp(placeholder, "BUS") == 0)
            puts(site->buses[i].name);
        else if (channels || strcmp(placeholder, "DEVICE") == 0)
            list_devices(&site->buses[i], channels);
    }
    for (size_t i = 0; strcmp(placeholder, "ALARM") == 0 && i < site->alarm_count; i++)
        puts(site->alarms[i].name);
}

/* A placeholder is a word in capitals, or choices such as `on|off`; brackets mark what is optional.
 */
static void list_values(struct ctl *ctl, const char *placeholder)
{
    char choices[128];
    text_copy(choices, sizeof(choices), placeholder);
    char *rest = NULL;
    for (char *one = strtok_r(choices, "|[]", &rest); one; one = strtok_r(NULL, "|[]", &rest)) {
        if (islower((unsigned char)*one))
            puts(one);
        else if (strcmp(one, "FILE") == 0 || strcmp(one, "PATH") == 0)
            puts("FILE");
        else if (ctl_site_if_valid(ctl))
            list_names(ctl->site, one);
    }
}

static void list_options(const struct ctl *ctl, const struct program_option *options)
{
    for (const struct program_option *option = options; option && option->name; option++)
        if (!ctl_option(ctl, option->name))
            printf("--%s\n", option->name);
}

/* Returns false if nothing else may be offered with it. */
static bool list_next_argument(struct ctl *ctl)
{
    char words[128];
    text_copy(words, sizeof(words), ctl->command->arguments ? ctl->command->arguments : "");
    char *rest = NULL;
    char *placeholder = strtok_r(words, " ", &rest);
    for (int i = 0; placeholder && i < ctl->argument_count; i++)
        placeholder = strtok_r(NULL, " ", &rest);
    if (!placeholder)
        return true;

    char *more = strstr(placeholder, "...");
    if (more)
        *more = '\0';
    /* The only name that a command takes is an alarm's. */
    list_values(ctl, strcmp(placeholder, "NAME") == 0 ? "ALARM" : placeholder);
    return strcmp(placeholder, "FILE") != 0;
}

void ctl_complete(struct ctl *ctl, int count, char **words)
{
    struct error err;
    if (ctl_parse(ctl, count, words, &err) < 0) {
        const struct program_option *option = ctl->lacks_value;
        if (option && strcmp(option->name, "device") == 0)
            list_values(ctl, "DEVICE");
        else if (option)
            list_values(ctl, strcmp(option->name, "bus") == 0 ? "BUS" : option->value);
        return;
    }

    for (size_t i = 0; !ctl->command && command_offered_at(i); i++)
        puts(command_offered_at(i)->name);
    if (ctl->command && !list_next_argument(ctl))
        return;
    list_options(ctl, ctl->command ? ctl->command->options : NULL);
    list_options(ctl, ctl_common_options);
}
