/* One row of a table, decoded from the record that SQLite stores for it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TABLE_ROW_MAX_FIELDS 48

struct row_field {
    int type; /* SQLITE_INTEGER and the like */
    int64_t integer;
    double real;
    const char *text; /* in the record, and not terminated */
    size_t size;
};

/* The fields are in the order of storage: a table WITHOUT ROWID has its key first. A column that
 * was added to the table after the row was written has no field. */
struct table_row {
    int64_t rowid;
    size_t count;
    struct row_field fields[TABLE_ROW_MAX_FIELDS];
};

/* Takes a variable-length integer off the front. False if it runs past the end. */
bool varint_take(const uint8_t **at, const uint8_t *end, uint64_t *value);

/* False unless the bytes are exactly one record. Leaves `rowid` alone. */
bool table_row_decode(const uint8_t *bytes, size_t size, struct table_row *row);

/* Each is false if the row has no field of that type there. Text is cut to fit. */
bool table_row_integer(const struct table_row *row, size_t index, int64_t *value);
bool table_row_text(const struct table_row *row, size_t index, char *text, size_t size);

struct sqlite3_stmt;

/* Binds NULL if the row has no such field. The row must outlast the statement's use of it. */
void table_row_bind(const struct table_row *row, size_t index, struct sqlite3_stmt *statement,
                    int parameter);
