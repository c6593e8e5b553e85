/* What `watch` shares with `latest`. */
#pragma once

#include "commands/cli/selection.h"
#include "store/read/latest.h"

/* The table of `plumbctl latest`. Returns how many readings it has. */
int latest_print_table(const struct selection *selection, FILE *out, struct error *err);

/* A reading with `age_ms` and `stale`; NULL if memory ran out. */
json_t *latest_to_json(const struct selection *selection, const struct latest_reading *reading);
