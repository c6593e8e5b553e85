/* Reads a whole database for damage, in steps. Each step opens the file anew and is one short read,
 * so the caller may take its time between them. */
#pragma once

#include "base/progress.h"
#include "store/tables/damage.h"

enum verification_stage {
    VERIFYING_TABLES, /* all but those below */
    VERIFYING_ROLLUP, /* these two take turns, for each series */
    VERIFYING_HISTORY,
    VERIFYING_PAGES,
    VERIFIED,
};

struct verification_place {
    enum verification_stage stage;
    int64_t id;      /* a table's row in the schema, or a series; or the next that there is */
    int64_t from_ms; /* within the series */
};

/* Starts zeroed, but for the first four members. */
struct verification {
    const char *path;
    int64_t rows_per_step;
    /* If all else is sound, also checks that each page has exactly one use. That is a long read. */
    bool thorough;
    const struct progress *progress;

    struct verification_place place;
    struct damage_findings found; /* the caller may clear it between steps */
    /* A step that finds damage is repeated after this long, and only what is found again counts. */
    int64_t wait_ms;
    struct damage_findings suspected;
    int looks;
};

/* Goes on from where verification_mark() said that an earlier one was. */
void verification_resume(struct verification *verification, struct verification_mark mark);
struct verification_mark verification_mark(const struct verification *verification);

/* Returns 1 if there is more to do. Damage is no failure, and a step that fails can be repeated. */
int verification_step(struct verification *verification, struct error *err);

void verification_clear(struct verification *verification);
