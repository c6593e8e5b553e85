/* What is behind struct ctl, for the files of this folder. */
#pragma once

#include "commands/cli/ctl.h"

#define CTL_MAX_OPTIONS 32 /* on one command line */

struct given_option {
    const struct program_option *option;
    const char *value;
};

struct ctl {
    /* The command line. */
    const struct ctl_command *command; /* NULL if none was named */
    const char **arguments;
    int argument_count;
    struct given_option options[CTL_MAX_OPTIONS];
    size_t option_count;
    const struct program_option *lacks_value; /* the line ended where this one's value was due */

    struct site_paths *paths;
    struct error paths_fault; /* why `paths` is NULL */
    const struct site *site;  /* read when first needed, like the log */
    struct db *db;
    int failure_status; /* the exit status if the command fails */
};

/* The options of every command. */
extern const struct program_option ctl_common_options[];

/* Every command in turn, and NULL past the last. */
const struct ctl_command *ctl_command_at(size_t index);

/* Fills in the command line from the words after the program's name. Options may come before the
 * command, and `--` ends them. What was understood before a failure is kept. */
int ctl_parse(struct ctl *ctl, int count, char **words, struct error *err);

/* Reads `paths`, or says why not in `paths_fault`. */
void ctl_read_paths(struct ctl *ctl);

/* Fails, for exit status 78, if that did not work. */
int ctl_need_paths(struct ctl *ctl, struct error *err);

/* Frees what it holds. */
void ctl_release(struct ctl *ctl);

/* For one command, or with NULL for the program. */
void ctl_print_help(const struct ctl_command *command);

/* Prints what may follow these words, one a line, for the shell. `FILE` stands for any path. */
void ctl_complete(struct ctl *ctl, int count, char **words);
