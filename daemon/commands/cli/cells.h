/* The commands of this folder, and what they share. */
#pragma once

#include "base/table.h"
#include "commands/cli/ctl.h"

int run_baseline(struct ctl *ctl, struct error *err);
int run_alarms(struct ctl *ctl, struct error *err);

/* Adds --from, --to and --note, where given, to a request, and sends it as ctl_request() does. */
int engineering_request(struct ctl *ctl, json_t *request, json_t **reply, struct error *err);

/* Cells from an object's members. Each is `-` for null. */
void cell_text(struct table *table, const json_t *object, const char *key);
void cell_time(struct table *table, const json_t *object, const char *key);
void cell_amount(struct table *table, const json_t *object, const char *key, const char *unit);
