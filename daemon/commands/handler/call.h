/* What the commands of this folder have in common. */
#pragma once

#include "commands/command.h"
#include "store/tables/baselines.h"

#define NOTE_MAX_BYTES 2000

/* Each leaves its output alone if the member is absent or null. */
int request_text(const struct call *call, const char *key, const char **text, struct error *err);
int request_period(const struct call *call, int64_t *from_ms, int64_t *to_ms, struct error *err);

/* Records an operator's act: `what`, who did it, and the request's note. */
int request_record(const struct call *call, struct event event, const char *what,
                   struct error *err);

/* A row of the `baselines` view. */
json_t *baseline_to_json(const struct baseline_record *record);

int command_baseline(struct db *db, struct call *call, struct error *err);
int command_replace(struct db *db, struct call *call, struct error *err);
