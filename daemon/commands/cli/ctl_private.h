/* What is behind struct ctl, for this folder and for plumbctl, which fills it in. */
#pragma once

#include "commands/cli/ctl.h"

#define CTL_MAX_OPTIONS 32 /* on one command line */

struct given_option {
    const struct program_option *option;
    const char *value;
};

struct ctl {
    /* The command line. */
    const struct command *command; /* NULL if none was named */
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

/* Reads `paths`, or says why not in `paths_fault`. */
void ctl_read_paths(struct ctl *ctl);

/* Fails, for exit status 78, if that did not work. */
int ctl_need_paths(struct ctl *ctl, struct error *err);

/* Warns of each damaged stretch that the command passed over, and tells the daemon. */
void ctl_name_damage(const struct ctl *ctl);

/* Frees what it holds. */
void ctl_release(struct ctl *ctl);
