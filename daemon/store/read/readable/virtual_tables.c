#include "store/read/readable/virtual_tables.h"

#include <string.h>

#include "store/read/readable/series_scan.h"

#define MAX_BOUNDS 8

struct readable_cursor {
    sqlite3_vtab_cursor base; /* first, as SQLite requires */
    struct scan scan;
    struct walk_row row;
    bool ended;
    struct readable_cursor *next_spare;
};

struct readable_table {
    sqlite3_vtab base; /* likewise */
    struct skipped *skipped;
    bool hourly;
    /* A subquery opens a cursor for each row, so closed ones are kept with their statements. */
    struct readable_cursor *spares;
};

static int table_connect(sqlite3 *handle, void *skipped, int count, const char *const *words,
                         sqlite3_vtab **made, char **message)
{
    const bool hourly = strcmp(words[0], "readable_rollup") == 0;
    (void)count, (void)message;

    const int code = sqlite3_declare_vtab(
        handle, hourly ? "CREATE TABLE x (series_id INTEGER, ts_ms INTEGER, slot INTEGER,"
                         " count INTEGER, least NUMERIC, most NUMERIC, total NUMERIC)"
                       : "CREATE TABLE x (series_id INTEGER, ts_ms INTEGER, flags INTEGER,"
                         " v0 NUMERIC, v1 NUMERIC, v2 NUMERIC, v3 NUMERIC)");
    if (code != SQLITE_OK)
        return code;
    struct readable_table *table = calloc(1, sizeof(*table));
    if (!table)
        return SQLITE_NOMEM;
    table->skipped = skipped;
    table->hourly = hourly;
    *made = &table->base;
    return SQLITE_OK;
}

static int table_disconnect(sqlite3_vtab *base)
{
    struct readable_table *table = (struct readable_table *)base;

    while (table->spares) {
        AUTO_FREE struct readable_cursor *cursor = table->spares;
        table->spares = cursor->next_spare;
        walk_destroy(&cursor->scan.walk);
    }
    free(table);
    return SQLITE_OK;
}

/* A letter for each constraint that narrows a scan, and otherwise 0. */
static char bound_letter(const struct sqlite3_index_constraint *constraint)
{
    if (!constraint->usable)
        return 0;
    if (constraint->iColumn == WALK_SERIES_ID)
        return constraint->op == SQLITE_INDEX_CONSTRAINT_EQ ? 's' : 0;
    if (constraint->iColumn != WALK_TS_MS)
        return 0;
    switch (constraint->op) {
    case SQLITE_INDEX_CONSTRAINT_EQ:
        return '=';
    case SQLITE_INDEX_CONSTRAINT_GT:
        return '(';
    case SQLITE_INDEX_CONSTRAINT_GE:
        return '[';
    case SQLITE_INDEX_CONSTRAINT_LT:
        return ')';
    case SQLITE_INDEX_CONSTRAINT_LE:
        return ']';
    default:
        return 0;
    }
}

/* The plan is the direction, and the letters of the values that cursor_filter() will get. SQLite
 * still tests each constraint itself. */
static int table_plan(sqlite3_vtab *base, sqlite3_index_info *plan)
{
    char letters[MAX_BOUNDS + 1] = "";
    int count = 0;
    (void)base;

    for (int i = 0; i < plan->nConstraint && count < MAX_BOUNDS; i++)
        if ((letters[count] = bound_letter(&plan->aConstraint[i])))
            plan->aConstraintUsage[i].argvIndex = ++count;
    if (!strchr(letters, 's'))
        return SQLITE_CONSTRAINT;

    plan->orderByConsumed = plan->nOrderBy == 1 && plan->aOrderBy[0].iColumn == WALK_TS_MS;
    plan->idxNum = plan->orderByConsumed && plan->aOrderBy[0].desc ? -1 : 1;
    plan->estimatedRows = strchr(letters, '=') ? 1 : 100000 >> count;
    plan->estimatedCost = (double)plan->estimatedRows;
    plan->idxStr = sqlite3_mprintf("%s", letters);
    plan->needToFreeIdxStr = true;
    return plan->idxStr ? SQLITE_OK : SQLITE_NOMEM;
}

static int cursor_open(sqlite3_vtab *base, sqlite3_vtab_cursor **made)
{
    struct readable_table *table = (struct readable_table *)base;
    struct readable_cursor *cursor = table->spares ? table->spares : calloc(1, sizeof(*cursor));

    if (!cursor)
        return SQLITE_NOMEM;
    table->spares = cursor->next_spare;
    cursor->scan.walk.db = table->skipped->db;
    cursor->scan.walk.hourly = table->hourly;
    cursor->scan.skipped = table->skipped;
    *made = &cursor->base;
    return SQLITE_OK;
}

static int cursor_close(sqlite3_vtab_cursor *base)
{
    struct readable_table *table = (struct readable_table *)base->pVtab;
    struct readable_cursor *cursor = (struct readable_cursor *)base;

    walk_stop(&cursor->scan.walk);
    cursor->next_spare = table->spares;
    table->spares = cursor;
    return SQLITE_OK;
}

static int cursor_next(sqlite3_vtab_cursor *base)
{
    struct readable_cursor *cursor = (struct readable_cursor *)base;
    struct error err;

    const int r = scan_next(&cursor->scan, &cursor->row, &err);
    cursor->ended = r <= 0;
    if (r >= 0)
        return SQLITE_OK;
    sqlite3_free(base->pVtab->zErrMsg);
    base->pVtab->zErrMsg = sqlite3_mprintf("%s", err.text);
    return r == -EUCLEAN ? SQLITE_CORRUPT : r == -ENOMEM ? SQLITE_NOMEM : SQLITE_ERROR;
}

static int cursor_filter(sqlite3_vtab_cursor *base, int direction, const char *letters, int count,
                         sqlite3_value **values)
{
    struct readable_cursor *cursor = (struct readable_cursor *)base;
    int64_t series_id = 0, first_ms = INT64_MIN, last_ms = INT64_MAX;

    for (int i = 0; i < count; i++) {
        const char letter = letters[i];
        const int64_t value = sqlite3_value_int64(values[i]);
        const int type = sqlite3_value_type(values[i]);

        if (type == SQLITE_NULL) {
            cursor->ended = true;
            return SQLITE_OK;
        }
        if (letter == 's')
            series_id = value;
        if (type != SQLITE_INTEGER)
            continue;
        if (strchr("=([", letter))
            first_ms = MAX(first_ms, value + (letter == '(' && value < INT64_MAX));
        if (strchr("=)]", letter))
            last_ms = MIN(last_ms, value - (letter == ')' && value > INT64_MIN));
    }
    scan_start(&cursor->scan, series_id, direction, first_ms, last_ms);
    return cursor_next(base);
}

static int cursor_has_ended(sqlite3_vtab_cursor *base)
{
    return ((struct readable_cursor *)base)->ended;
}

static int cursor_column(sqlite3_vtab_cursor *base, sqlite3_context *result, int index)
{
    const struct sql_value *column = &((struct readable_cursor *)base)->row.columns[index];

    if (column->type == SQL_INTEGER)
        sqlite3_result_int64(result, column->integer);
    else if (column->type == SQL_REAL)
        sqlite3_result_double(result, column->real);
    return SQLITE_OK;
}

static int cursor_rowid(sqlite3_vtab_cursor *base, sqlite3_int64 *rowid)
{
    *rowid = ((struct readable_cursor *)base)->row.key;
    return SQLITE_OK;
}

/* With no xCreate, a table exists as soon as its module does, and needs no write. */
static const sqlite3_module module = {
    .xConnect = table_connect,
    .xDisconnect = table_disconnect,
    .xBestIndex = table_plan,
    .xOpen = cursor_open,
    .xClose = cursor_close,
    .xFilter = cursor_filter,
    .xNext = cursor_next,
    .xEof = cursor_has_ended,
    .xColumn = cursor_column,
    .xRowid = cursor_rowid,
};

int readable_tables_add(struct db *db, struct error *err)
{
    if (*sql_skipped(db))
        return 0;

    struct skipped *skipped = malloc(sizeof(*skipped));
    if (!skipped)
        return error_no_memory(err);
    *skipped = (struct skipped){.db = db, .patient = true};

    /* The first module owns it, even if this fails. */
    sqlite3 *handle = sql_handle(db);
    int code = sqlite3_create_module_v2(handle, "readable_history", &module, skipped, skipped_free);
    if (code == SQLITE_OK)
        code = sqlite3_create_module(handle, "readable_rollup", &module, skipped);
    if (code != SQLITE_OK)
        return sql_fail(db, code, err);
    *sql_skipped(db) = skipped;
    return 0;
}

/* A view sees only the tables of its own schema, so each is made again as a temporary one. */
static const char substitutes_sql[] =
    "SELECT 'PRAGMA temp_store = MEMORY;"
    " CREATE TEMP VIEW history AS SELECT * FROM readable_history;"
    " CREATE TEMP VIEW rollup AS SELECT * FROM readable_rollup;' ||"
    " ifnull(group_concat('CREATE TEMP VIEW IF NOT EXISTS' || substr(sql, 12), ';'), '')"
    " FROM main.sqlite_schema WHERE type = 'view' AND sql LIKE 'CREATE VIEW %'";

int readable_tables_substitute(struct db *db, bool patient, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = readable_tables_add(db, err);
    if (r < 0 || (r = sql_select(db, substitutes_sql, NULL, &rows, err)) < 0 ||
        (r = sql_next(db, rows, err)) < 0)
        return r;
    (*sql_skipped(db))->patient = patient;

    const char *text = sql_text(rows, 0);
    AUTO_FREE char *script = text ? strdup(text) : NULL;
    sqlite3_reset(rows);
    return script ? sql_script(db, script, err) : error_no_memory(err);
}
