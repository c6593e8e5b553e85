#include "commands/command_table.h"

#include <string.h>

#include "base/text.h"
#include "model/site.h"

#define ADDRESS_OF(command) &(command),
static const struct command *const commands[] = {COMMANDS(ADDRESS_OF)};

const struct command *command_offered_at(size_t index)
{
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        if (commands[i]->run && index-- == 0)
            return commands[i];
    return NULL;
}

static bool has_handler(const struct command *command)
{
    return command->on_service || command->on_stream || command->on_log || command->on_bus;
}

static void offer_names(struct suggestion *suggestion, bool privileged)
{
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        if (has_handler(commands[i]) && commands[i]->privileged == privileged)
            suggestion_offer(suggestion, commands[i]->name);
}

static int refuse_name(const char *name, struct error *err)
{
    char shown[SITE_MAX_NAME + 1];
    text_copy(shown, sizeof(shown), name);
    struct suggestion suggestion = {.word = shown};
    /* The first wins a tie, and a command that changes nothing is the safer guess. */
    offer_names(&suggestion, false);
    offer_names(&suggestion, true);
    if (suggestion.best)
        return error_set(err, -EINVAL, "unknown command `%s`; did you mean `%s`?", shown,
                         suggestion.best);
    return error_set(err, -EINVAL, "unknown command `%s`", shown);
}

int command_find(const json_t *request, const struct command **command, struct error *err)
{
    const char *name = json_get_text(request, "command");
    if (!name)
        return error_set(err, -EINVAL, "a request is an object such as {\"command\":\"status\"}");
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
        if (has_handler(commands[i]) && strcmp(commands[i]->name, name) == 0) {
            *command = commands[i];
            return 0;
        }
    }
    return refuse_name(name, err);
}
