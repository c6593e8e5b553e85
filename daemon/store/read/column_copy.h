/* Helpers for queries that keep their rows, so that no read stays open while they are used. */
#pragma once

#include <string.h>

#include "base/array.h"
#include "store/sql.h"

/* Copies a column's text, or NULL. False if memory ran out. */
static inline bool row_copy(sqlite3_stmt *rows, int column, char **text)
{
    const char *source = sql_text(rows, column);
    *text = source ? strdup(source) : NULL;
    return *text || !source;
}
