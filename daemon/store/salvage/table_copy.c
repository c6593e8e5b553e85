#include "store/salvage/table_copy.h"

#include "store/sql.h"

struct copying {
    struct db *db;
    const char *table;
    bool without_rowid;
    int64_t rowid_field; /* which is stored as NULL; -1 if the table has none */
    size_t field_count;  /* that `insert` takes */
    sqlite3_stmt *insert;
    size_t refused;
};

/* A row that is older than some of its table's columns gets their defaults. */
static int prepare_insert(struct copying *copying, size_t field_count, struct error *err)
{
    AUTO_FREE char *sql = NULL;

    sqlite3_finalize(TAKE(copying->insert));
    const int r = sql_get_text(
        copying->db,
        "SELECT format('INSERT OR IGNORE INTO \"%w\" (%s) VALUES (%s)', ?1, group_concat(name),"
        "              group_concat('?'))"
        " FROM (SELECT name FROM pragma_table_info(?1) ORDER BY iif(?2 AND pk, pk, 100 + cid)"
        "       LIMIT ?3)",
        SQL_ARGS(SQL_STR(copying->table), SQL_INT(copying->without_rowid),
                 SQL_INT((int64_t)field_count)),
        &sql, err);
    if (r < 0)
        return r;
    copying->field_count = field_count;
    const int code = sqlite3_prepare_v2(sql_handle(copying->db), sql, -1, &copying->insert, NULL);
    return code == SQLITE_OK ? 0 : sql_fail(copying->db, code, err);
}

static int insert_bound(struct db *db, sqlite3_stmt *insert, struct error *err)
{
    const int r = sql_next(db, insert, err);

    sqlite3_reset(insert);
    return r < 0 ? r : sqlite3_changes(sql_handle(db));
}

static int take_row(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    struct copying *copying = walk->context;

    int r = row->count == copying->field_count ? 0 : prepare_insert(copying, row->count, err);
    if (r < 0)
        return r;
    for (size_t i = 0; i < row->count; i++)
        table_row_bind(row, i, copying->insert, (int)i + 1);
    if (copying->rowid_field >= 0)
        sqlite3_bind_int64(copying->insert, (int)copying->rowid_field + 1, row->rowid);
    r = insert_bound(copying->db, copying->insert, err);
    copying->refused += r == 0;
    return MIN(r, 0);
}

int table_copy(struct source_db *source, const char *table, struct db *db, struct error *err)
{
    const struct sql_value *name = SQL_ARGS(SQL_STR(table));
    struct copying copying = {.db = db, .table = table, .rowid_field = -1};
    int64_t without_rowid = 0;

    int r = sql_get_int(db, "SELECT wr FROM pragma_table_list(?1)", name, &without_rowid, err);
    if (r >= 0 && !without_rowid)
        r = sql_get_int(db,
                        "SELECT cid FROM pragma_table_info(?1) WHERE pk AND type = 'INTEGER'"
                        " AND (SELECT max(pk) FROM pragma_table_info(?1)) = 1",
                        name, &copying.rowid_field, err);
    if (r < 0)
        return r;

    copying.without_rowid = without_rowid;
    struct table_walk walk = {
        .without_rowid = without_rowid, .take = take_row, .context = &copying};
    r = source_db_walk(source, table, &walk, err);
    sqlite3_finalize(copying.insert);
    if (r < 0 || (walk.lost_pages == 0 && copying.refused == 0))
        return r;
    r = source->basis ? table_copy_from_basis(source->basis, table, db, err) : 0;
    return r < 0 ? r : 1;
}

int table_copy_from_basis(struct db *basis, const char *table, struct db *db, struct error *err)
{
    AUTO_FREE char *select_sql = NULL;
    AUTO_STATEMENT sqlite3_stmt *rows = NULL;
    struct copying copying = {.db = db, .table = table};

    /* The basis has a generated column as an ordinary one, and may be of an earlier format. */
    int r = sql_get_text(basis,
                         "SELECT 'SELECT ' || group_concat(name) || format(' FROM \"%w\"', ?1)"
                         " FROM pragma_table_info(?1) WHERE (?1, name) <> ('series', 'sequence')",
                         SQL_ARGS(SQL_STR(table)), &select_sql, err);
    if (r <= 0)
        return r;
    const int code = sqlite3_prepare_v2(sql_handle(basis), select_sql, -1, &rows, NULL);
    if (code != SQLITE_OK)
        return sql_fail(basis, code, err);

    r = prepare_insert(&copying, (size_t)sqlite3_column_count(rows), err);
    AUTO_STATEMENT sqlite3_stmt *insert = copying.insert;
    while (r >= 0 && (r = sql_next(basis, rows, err)) > 0) {
        for (int i = 0; i < sqlite3_column_count(rows); i++)
            sqlite3_bind_value(insert, i + 1, sqlite3_column_value(rows, i));
        r = insert_bound(db, insert, err);
    }
    return r;
}
