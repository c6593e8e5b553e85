/* Statements, for the code in store/ alone. `sql` must be a constant: it is prepared once per
 * connection and remembered by its address. Values are always bound, never pasted in. */
#pragma once

#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>

#include "store/db.h"

struct sql_value {
    enum {
        SQL_END,
        SQL_NULL,
        SQL_INTEGER,
        SQL_REAL,
        SQL_TEXT
    } type;
    union {
        int64_t integer;
        double real;
        const char *text;
    };
};

/* NULL text and NaN bind as NULL. Text must last until the statement is done. */
#define SQL_INT(value) ((struct sql_value){.type = SQL_INTEGER, .integer = (value)})
#define SQL_NUM(value) ((struct sql_value){.type = SQL_REAL, .real = (value)})
#define SQL_STR(value) ((struct sql_value){.type = SQL_TEXT, .text = (value)})
#define SQL_NONE ((struct sql_value){.type = SQL_NULL})
/* The values of ?1, ?2 and so on. Pass NULL for none. */
#define SQL_ARGS(...) ((const struct sql_value[]){__VA_ARGS__, {.type = SQL_END}})

/* For a table in which a salvage puts rows with ids below zero: SQLite would go on from those. */
#define SQL_NEXT_ID(table) "(SELECT max(ifnull(max(id), 0), 0) + 1 FROM " table ")"

/* Opens any SQLite file with these SQLITE_OPEN flags, with none of the log's checks. */
int sql_open(const char *path, int flags, struct db **db, struct error *err);
sqlite3 *sql_handle(const struct db *db);
/* The connection's place for store/read/readable/, which starts as NULL. */
struct skipped **sql_skipped(struct db *db);

/* Why the WAL cannot be copied into the database (store/checkpoint.h), or an empty string. */
const char *sql_checkpoint_fault(const struct db *db);

/* Turns a result code into an errno and a message. */
int sql_fail(const struct db *db, int code, struct error *err);

/* Runs several statements without values. */
int sql_script(struct db *db, const char *sql, struct error *err);

/* Runs one statement to its end, and returns how many rows it changed. */
int sql_run(struct db *db, const char *sql, const struct sql_value *args, struct error *err);

/* The same for an INSERT, giving the new row's id. */
int sql_insert(struct db *db, const char *sql, const struct sql_value *args, int64_t *id,
               struct error *err);

/* Reads the first column of the first row. Returns 1, or 0 if there is no row or it is NULL. */
int sql_get_int(struct db *db, const char *sql, const struct sql_value *args, int64_t *value,
                struct error *err);

/* The same for text, which the caller frees. */
int sql_get_text(struct db *db, const char *sql, const struct sql_value *args, char **text,
                 struct error *err);

/* Starts a query. Declare `rows` AUTO_ROWS; sql_next() returns 1 for a row and 0 at the end. */
int sql_select(struct db *db, const char *sql, const struct sql_value *args, sqlite3_stmt **rows,
               struct error *err);
int sql_next(struct db *db, sqlite3_stmt *rows, struct error *err);

/* NULL and NaN for SQL's NULL. Text lasts until the next row. */
const char *sql_text(sqlite3_stmt *rows, int column);
double sql_number(sqlite3_stmt *rows, int column);
bool sql_is_null(sqlite3_stmt *rows, int column);

/* The start of a block from malloc(), which the connection takes and frees. */
struct commit_action {
    void (*run)(struct commit_action *action);
    struct commit_action *next; /* the connection's */
};

/* Runs it, in order with others, if the transaction in hand is committed. */
void sql_after_commit(struct db *db, struct commit_action *action);

DEFINE_CLEANUP(sqlite3_stmt *, sqlite3_reset)
#define AUTO_ROWS CLEANUP(sqlite3_reset_cleanup)

/* For a statement that its caller has prepared, since its text is no constant. */
DEFINE_CLEANUP(sqlite3_stmt *, sqlite3_finalize)
#define AUTO_STATEMENT CLEANUP(sqlite3_finalize_cleanup)
