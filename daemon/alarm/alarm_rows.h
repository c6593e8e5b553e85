/* A list of rows. Zeroed, it is empty. */
#pragma once

#include "alarm/alarm_row.h"
#include "base/error.h"

struct alarm_rows {
    struct alarm_row *each;
    size_t count;
};

int alarm_rows_add(struct alarm_rows *rows, const struct alarm_row *row, struct error *err);
/* Keeps the order of the others. */
void alarm_rows_remove(struct alarm_rows *rows, const struct alarm_row *member);
void alarm_rows_clear(struct alarm_rows *rows);

/* Whether these are two states of one row. */
bool alarm_row_is_same(const struct alarm_row *a, const struct alarm_row *b);
/* Release 1.0 names a row after its id, which a restored database gives to another row. */
bool alarm_row_is_named_by_id(const struct alarm_row *row);

/* The member that is the same row, or NULL. */
struct alarm_row *alarm_rows_find(const struct alarm_rows *rows, const struct alarm_row *row);
