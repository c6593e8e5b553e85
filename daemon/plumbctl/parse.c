/* The command line. getopt_long() cannot serve: which options exist depends on a word that may come
 * after them, and it would take the -0.25 of `set pier1 offset -0.25` for one. */
#include "plumbctl/parse.h"

#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "commands/command_table.h"

const struct program_option ctl_common_options[] = {
    OPTION_CONFIG, {"json", 0, NULL, "print JSON instead of text"}, OPTION_HELP, OPTION_VERSION,
    {0},
};

/* `--name`, `--name=value`, `-n` or `-nvalue`. */
struct option_word {
    char name[64];
    char letter;
    const char *value;
};

static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] != '\0' && word[1] != '.' && !isdigit((unsigned char)word[1]);
}

static struct option_word split(const char *word)
{
    struct option_word parts = {0};
    if (word[1] != '-') {
        parts.letter = word[1];
        parts.value = word[2] ? word + 2 : NULL;
        return parts;
    }
    size_t length = strcspn(word + 2, "=");
    text_copy(parts.name, MIN(sizeof(parts.name), length + 1), word + 2);
    parts.value = word[2 + length] ? word + 3 + length : NULL;
    return parts;
}

static const struct program_option *find_in(const struct program_option *options,
                                            const struct option_word *word)
{
    for (const struct program_option *option = options; option && option->name; option++)
        if (word->letter ? option->letter == word->letter : strcmp(option->name, word->name) == 0)
            return option;
    return NULL;
}

static const struct command *command_named(const char *name)
{
    const struct command *command;
    for (size_t i = 0; (command = command_offered_at(i)); i++)
        if (strcmp(command->name, name) == 0)
            break;
    return command;
}

/* Before the command is known, any command's option of that name has to answer. */
static bool takes_next_word(const char *text)
{
    const struct option_word word = split(text);
    const struct program_option *option = find_in(ctl_common_options, &word);
    for (size_t i = 0; !option && command_offered_at(i); i++)
        option = find_in(command_offered_at(i)->options, &word);
    return option && option->value && !word.value;
}

/* Returns `count` if there is no command. */
static int command_position(int count, char **words)
{
    int i = 0;
    while (i < count && is_option(words[i]))
        i += takes_next_word(words[i]) ? 2 : 1;
    return MIN(i, count);
}

static int refuse_command(const char *name, struct error *err)
{
    struct suggestion suggestion = {.word = name};
    for (size_t i = 0; command_offered_at(i); i++)
        suggestion_offer(&suggestion, command_offered_at(i)->name);
    if (suggestion.best)
        return error_set(err, -EINVAL, "unknown command `%s`; did you mean `%s`?", name,
                         suggestion.best);
    return error_set(err, -EINVAL, "unknown command `%s`", name);
}

static int refuse_option(const struct command *command, const char *text,
                         const struct option_word *word, struct error *err)
{
    struct suggestion suggestion = {.word = word->name};
    const struct program_option *lists[] = {ctl_common_options, command ? command->options : NULL};
    for (size_t i = 0; !word->letter && i < ARRAY_SIZE(lists); i++)
        for (const struct program_option *option = lists[i]; option && option->name; option++)
            suggestion_offer(&suggestion, option->name);

    error_write(err, "%s has no option %s", command ? command->name : "plumbctl", text);
    if (suggestion.best)
        text_append(err->text, sizeof(err->text), "; did you mean --%s?", suggestion.best);
    return -EINVAL;
}

/* Returns how many words it took. `next` may be NULL. */
static int take_option(struct ctl *ctl, const char *text, const char *next, struct error *err)
{
    const struct option_word word = split(text);
    const struct program_option *option = find_in(ctl_common_options, &word);
    if (!option && ctl->command)
        option = find_in(ctl->command->options, &word);
    if (!option)
        return refuse_option(ctl->command, text, &word, err);

    if (option->value && !word.value && !next) {
        ctl->lacks_value = option;
        return error_set(err, -EINVAL, "--%s needs a value: --%s %s", option->name, option->name,
                         option->value);
    }
    if (!option->value && word.value)
        return error_set(err, -EINVAL, "--%s takes no value", option->name);
    if (option->value && ctl_option(ctl, option->name))
        return error_set(err, -EINVAL, "--%s is given twice", option->name);
    if (ctl->option_count == CTL_MAX_OPTIONS)
        return error_set(err, -E2BIG, "more than %d options", CTL_MAX_OPTIONS);

    bool takes_next = option->value && !word.value;
    const char *value = takes_next ? next : word.value;
    ctl->options[ctl->option_count++] = (struct given_option){option, value ? value : ""};
    return takes_next ? 2 : 1;
}

int ctl_parse(struct ctl *ctl, int count, char **words, struct error *err)
{
    ctl->arguments = calloc((size_t)count + 1, sizeof(*ctl->arguments));
    if (!ctl->arguments)
        return error_no_memory(err);

    int position = command_position(count, words);
    if (position < count && strcmp(words[position], "help") == 0) {
        words[position] = (char *)"--help";
        position = command_position(count, words);
    }
    if (position < count) {
        ctl->command = command_named(words[position]);
        if (!ctl->command)
            return refuse_command(words[position], err);
    }

    bool options_ended = false;
    for (int i = 0, taken; i < count; i += taken) {
        taken = 1;
        if (i == position)
            continue;
        if (options_ended || !is_option(words[i]))
            ctl->arguments[ctl->argument_count++] = words[i];
        else if (strcmp(words[i], "--") == 0)
            options_ended = true;
        else
            taken = take_option(ctl, words[i], i + 1 < count ? words[i + 1] : NULL, err);
        if (taken < 0)
            return taken;
    }
    return 0;
}
