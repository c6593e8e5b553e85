/* A row as JSON, for `subscribe` and for the forwarder's state file. docs/socket.md lists the
 * members. */
#pragma once

#include "alarm/alarm_row.h"
#include "base/json.h"

/* All but `id` and `change_number`. NULL if memory ran out. */
json_t *alarm_row_to_json(const struct alarm_row *row);
/* What is absent or not understood is left as alarm_row_empty() has it, but the level is amber. */
struct alarm_row alarm_row_from_json(const json_t *object);
