#include "store/read/readable/copy.h"

#include <math.h>

#include "base/text.h"
#include "store/read/readable/skipped.h"
#include "store/read/readable/virtual_tables.h"
#include "store/sql.h"
#include "store/tables/events.h"

#define ROWS_PER_REPORT 10000

/* For each table: its name, the query for its rows, and the statement that stores one. Generated
 * columns are not in table_info. The copy has no damage, so it gets no row of `damaged_range`. */
static const char tables_sql[] =
    "SELECT t.name, format('SELECT %s FROM %s', group_concat(format('r.\"%w\"', c.name)),"
    "  iif(t.name IN ('history', 'rollup'),"
    "      format('main.series s CROSS JOIN readable_%s r ON r.series_id = s.id', t.name),"
    "      format('main.\"%w\" r NOT INDEXED', t.name))),"
    " format('INSERT INTO \"%w\" VALUES (%s)', t.name, group_concat('?'))"
    " FROM main.sqlite_schema t CROSS JOIN pragma_table_info(t.name, 'main') c"
    " WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' AND t.name <> 'damaged_range'"
    " GROUP BY t.name";

static const char schema_sql[] =
    "SELECT sql FROM main.sqlite_schema WHERE name NOT LIKE 'sqlite%' AND type <> 'trigger'"
    " UNION ALL SELECT format('PRAGMA application_id = %d; PRAGMA user_version = %d',"
    "  application_id, user_version) FROM pragma_application_id, pragma_user_version";

static int copy_schema(struct db *db, struct db *copy, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, schema_sql, NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0)
        r = sql_script(copy, sql_text(rows, 0), err);
    return r;
}

static int prepare(struct db *db, const char *sql, sqlite3_stmt **statement, struct error *err)
{
    const int code = sqlite3_prepare_v2(sql_handle(db), sql, -1, statement, NULL);

    return code == SQLITE_OK ? 0 : sql_fail(db, code, err);
}

/* `table` is on a row of tables_sql. */
static int copy_rows(struct db *db, struct db *copy, sqlite3_stmt *table,
                     const struct progress *progress, struct error *err)
{
    AUTO_STATEMENT sqlite3_stmt *rows = NULL;
    AUTO_STATEMENT sqlite3_stmt *insert = NULL;

    int r = prepare(db, sql_text(table, 1), &rows, err);
    if (r >= 0)
        r = prepare(copy, sql_text(table, 2), &insert, err);
    for (int64_t count = 0; r >= 0 && (r = sql_next(db, rows, err)) > 0; count++) {
        int code = SQLITE_OK;
        for (int i = 0; code == SQLITE_OK && i < sqlite3_column_count(rows); i++)
            code = sqlite3_bind_value(insert, i + 1, sqlite3_column_value(rows, i));
        r = code == SQLITE_OK ? sql_next(copy, insert, err) : sql_fail(copy, code, err);
        sqlite3_reset(insert);
        if (r >= 0 && count % ROWS_PER_REPORT == 0)
            r = progress_report(progress, "copying what is readable", NAN, err);
    }
    /* The rows of a sound table break no constraint. */
    if (r == -EUCLEAN || r == -EEXIST)
        return error_prefix(err, -EUCLEAN, "the table %s is damaged", sql_text(table, 0));
    return r;
}

static int copy_tables(struct db *db, struct db *copy, const struct progress *progress,
                       struct error *err)
{
    AUTO_ROWS sqlite3_stmt *tables = NULL;

    int r = sql_select(db, tables_sql, NULL, &tables, err);
    while (r >= 0 && (r = sql_next(db, tables, err)) > 0)
        r = copy_rows(db, copy, tables, progress, err);
    return r;
}

int readable_copy(struct db *db, struct db *copy, const struct progress *progress,
                  struct error *err)
{
    int r = readable_tables_add(db, err);
    if (r < 0 || (r = db_begin(copy, err)) < 0 || (r = copy_schema(db, copy, err)) < 0 ||
        (r = copy_tables(db, copy, progress, err)) < 0)
        return r;

    const struct damaged_ranges *ranges = skipped_ranges(db);
    for (size_t i = 0; r >= 0 && i < ranges->count; i++)
        r = event_emit(
            db_events_unjournalled(copy),
            (struct event){.kind = EVENT_DAMAGE_FOUND, .device = ranges->items[i].device}, err,
            "the database was damaged, so this backup of it lacks %s",
            damaged_range_describe(&ranges->items[i]).text);
    return r < 0 ? r : db_commit(copy, err);
}
