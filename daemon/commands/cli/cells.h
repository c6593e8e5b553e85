/* A table's cells, from an object's members. Each is `-` for null. */
#pragma once

#include "base/json.h"
#include "base/table.h"

void cell_text(struct table *table, const json_t *object, const char *key);
void cell_time(struct table *table, const json_t *object, const char *key);
void cell_amount(struct table *table, const json_t *object, const char *key, const char *unit);
