/* The log's record of alarms, and what each remembers between readings. */
#pragma once

#include "model/site.h"
#include "store/db.h"

#define ALARM_MAX_TEXT 320

/* One stretch of an alarm at one level. An instant that has not come is 0. */
struct alarm_row {
    int64_t id; /* 0, with LEVEL_CLEAR, if there is no row */
    char name[SITE_MAX_NAME + 1];
    enum alarm_level level;
    int64_t raised_ms, cleared_ms, acknowledged_ms;
    double value, threshold;
    char unit[72];
    char subject[ALARM_MAX_TEXT];
};

struct alarm_memory {
    unsigned runs[LEVEL_RED + 1];
    char problem[ALARM_MAX_TEXT];
};

typedef int alarm_visitor(void *context, const struct alarm_row *row, struct error *err);

/* The alarm's newest row, open or not. Returns 0 if it was never raised. */
int alarm_newest(struct db *db, const char *name, struct alarm_row *row, struct error *err);

/* The rows that were open at some time in the period, oldest first. From INT64_MAX gives those open
 * now. `each` may change the row that it is given. */
int alarm_list(struct db *db, int64_t from_ms, int64_t to_ms, alarm_visitor *each, void *context,
               struct error *err);

/* Adds `row` and sets its id. `follows` is the row that has just ended, or 0. */
int alarm_begin(struct db *db, struct alarm_row *row, int64_t follows, struct error *err);
int alarm_end(struct db *db, int64_t id, int64_t ts_ms, bool withdrawn, struct error *err);
int alarm_acknowledge(struct db *db, int64_t id, int64_t ts_ms, struct error *err);

/* Zeroed unless it was saved under the same subject. */
int alarm_recall(struct db *db, const char *name, const char *subject, struct alarm_memory *memory,
                 struct error *err);
int alarm_remember(struct db *db, const char *name, const char *subject,
                   const struct alarm_memory *memory, struct error *err);
int alarm_forget_all(struct db *db, struct error *err);
