/* The log's alarms, for messages to people. Each result is an array of objects with the columns of
 * the `alarm` table, and `followed`: 1 if the row ended in a change of level. */
#pragma once

#include "store/read/unsent/short_read.h"

/* Up to `limit` rows after this id, in order. */
int alarm_changes_after(struct db *db, int64_t id, size_t limit, json_t **rows, struct error *err);

/* The rows up to this id that have not cleared. */
int alarm_changes_open(struct db *db, int64_t id, json_t **rows, struct error *err);

/* 0 if there are none. */
int alarm_changes_last_id(struct db *db, int64_t *id, struct error *err);
