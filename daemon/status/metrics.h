/* An overview in Prometheus's text format. */
#pragma once

#include <stdint.h>

#include "base/json.h"
#include "store/db.h"

/* Adds each channel's newest reading. After a failure the overview may still be written. */
int metrics_add_readings(json_t *overview, struct db *db, int64_t commit_interval_ms,
                         struct error *err);

/* `overview` is NULL if the daemon does not answer. It gains members that only metrics have. */
void metrics_write(json_t *overview, FILE *out);
