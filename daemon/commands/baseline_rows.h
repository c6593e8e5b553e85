/* Baselines as JSON, and as a table for a person. */
#pragma once

#include "base/json.h"
#include "store/tables/baselines.h"

/* A row of the `baselines` view. */
json_t *baseline_to_json(const struct baseline_record *record);

/* Prints an array of those. `history` adds when each was taken, and by whom. */
int baselines_print(const json_t *baselines, bool history, struct error *err);
