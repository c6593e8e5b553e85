/* Numbers that tell contents apart, and are no defence against forgery. None is 0. State files,
 * PostgreSQL and the keys of MQTT messages hold them, so the function must never change. */
#pragma once

#include <stdint.h>

#include "store/db.h"
#include "store/row.h"

struct sql_value;

/* For store/: of all the rows of a query; 0 if there are none. */
int digest_query(struct db *db, const char *sql, const struct sql_value *args, int64_t *digest,
                 struct error *err);

/* What digest_query() gives for its columns flags and v0 to v3. */
int64_t digest_row(const struct row *row);

int64_t digest_text(const char *text);
