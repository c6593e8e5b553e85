/* The database's record of alarms, and what each remembers between runs. */
#pragma once

#include "alarm/alarm_status.h"
#include "alarm/stored.h"
#include "store/db.h"

typedef int alarm_visitor(void *context, const struct alarm_row *row, struct error *err);

/* The alarm's newest row, open or not. Returns 0 if it was never raised. */
int alarm_newest(struct db *db, const char *name, struct alarm_row *row, struct error *err);

/* The rows that were open at some time in the period, oldest first. From INT64_MAX gives those open
 * now. */
int alarm_list(struct db *db, int64_t from_ms, int64_t to_ms, alarm_visitor *each, void *context,
               struct error *err);

/* How an alarm stands in the database alone. Its problem is set if a baseline is missing. */
int alarm_status_read(struct db *db, const struct alarm *alarm, struct alarm_status *status,
                      struct error *err);

int alarm_acknowledge(struct db *db, int64_t id, int64_t ts_ms, struct error *err);

/* Zeroed unless it was saved under that row's name and subject. */
int alarm_recall(struct db *db, const struct alarm_row *blank, struct alarm_memory *memory,
                 struct error *err);

/* Stores what the engine has decided. */
int alarms_store(struct db *db, const struct alarm_updates *updates, struct error *err);
