/* What `replace` is going to do, and what a person should know before it does. */
#pragma once

#include "commands/handler/caution.h"
#include "store/tables/replacements.h"

#define REPLACE_MAX_TEXT 512

struct replace_plan {
    const struct device *device;
    struct replacement replacement;
    char evidence[REPLACE_MAX_TEXT];    /* the jump that is guessed to be the swap, if one is */
    char passed_over[REPLACE_MAX_TEXT]; /* one that is not, because of an alarm */
    char edited[REPLACE_MAX_TEXT];      /* channels whose recent edit goes to the new sensor */
    char warning[CAUTION_MAX_TEXT];
    char question[CAUTION_MAX_TEXT]; /* empty if there is nothing to ask */
};

/* Changes nothing in the database. `plan` starts zeroed. */
int replace_plan(struct db *db, const struct call *call, struct replace_plan *plan,
                 struct error *err);
