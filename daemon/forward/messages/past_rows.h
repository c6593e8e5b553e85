/* The rows that a `notify` destination has finished with. A row comes from the socket and from the
 * database, in either order, and this is how the second is known for a repeat. Zeroed, there are
 * none. */
#pragma once

#include "alarm/alarm_row.h"
#include "base/error.h"
#include "base/json.h"

struct past_row {
    int64_t digest;
    bool stored;                   /* the database has given it */
    bool ended_live, ended_stored; /* which of the two have shown that it is over */
};

struct past_rows {
    struct past_row *each; /* oldest first */
    size_t count;
};

int64_t past_row_digest(const struct alarm_row *row);

/* NULL if it is not there. It lasts until one is added or removed. */
struct past_row *past_rows_find(const struct past_rows *past, const struct alarm_row *row);

/* The same, but adds it if need be, and then may drop the oldest. NULL if memory ran out. */
struct past_row *past_rows_add(struct past_rows *past, const struct alarm_row *row);
void past_rows_remove(struct past_rows *past, const struct past_row *member);
void past_rows_clear(struct past_rows *past);

/* An array of [digest, flags] for those that can come again after a restart. NULL if memory ran
 * out. */
json_t *past_rows_to_json(const struct past_rows *past);
int past_rows_from_json(const json_t *array, struct past_rows *past, struct error *err);
