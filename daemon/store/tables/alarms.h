/* The database's record of alarms, unknowns and faults. */
#pragma once

#include "alarm/alarm_status.h"
#include "alarm/stored.h"
#include "store/db.h"

typedef int alarm_visitor(void *context, const struct alarm_row *row, struct error *err);

/* These two return 1 with a row, open or not, or 0 if there is none. */
int alarm_newest(struct db *db, enum alarm_row_kind kind, const char *name, struct alarm_row *row,
                 struct error *err);
int alarm_next(struct db *db, int64_t after_id, struct alarm_row *row, struct error *err);

/* The rows of one kind that were open at some time in the period, oldest first. */
int alarm_list(struct db *db, enum alarm_row_kind kind, int64_t from_ms, int64_t to_ms,
               alarm_visitor *each, void *context, struct error *err);
/* The rows of every kind that are open now, oldest first. */
int alarm_list_open(struct db *db, alarm_visitor *each, void *context, struct error *err);

/* How an alarm stands in the database alone. Its problem is set if a baseline is missing. */
int alarm_status_read(struct db *db, const struct alarm *alarm, struct alarm_status *status,
                      struct error *err);

int alarm_acknowledge(struct db *db, int64_t id, int64_t ts_ms, struct error *err);

/* Stores what the engine has decided. */
int alarms_store(struct db *db, const struct alarm_updates *updates, struct error *err);
