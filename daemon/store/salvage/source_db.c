#include "store/salvage/source_db.h"

#include "base/array.h"
#include "base/text.h"
#include "store/salvage/basis_file.h"
#include "store/sql.h"

/* The columns of sqlite_schema. */
enum {
    SCHEMA_NAME = 1,
    SCHEMA_ROOT_PAGE = 3,
    SCHEMA_SQL = 4,
};

struct source_table {
    char name[64];
    uint32_t root_page;
};

static const struct {
    const char *now, *in_format_1;
} renamed_tables[] = {{"zero_change", "splice"}, {"channel_settings", "gauge"}};

/* How the file's own list of tables compares with the basis's. */
struct schema_check {
    struct source_db *source;
    int64_t same, moved;
};

static int add_table(struct source_db *source, const char *name, int64_t root_page,
                     struct error *err)
{
    struct source_table *table = ARRAY_ADD(source->tables, source->table_count);
    if (!table)
        return error_no_memory(err);
    text_copy(table->name, sizeof(table->name), name);
    table->root_page = (uint32_t)root_page;
    return 0;
}

static int take_schema_row(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    struct schema_check *check = walk->context;
    struct db *basis = check->source->basis;
    AUTO_ROWS sqlite3_stmt *known = NULL;
    char name[sizeof(check->source->tables->name)];
    int64_t root_page;

    if (!table_row_text(row, SCHEMA_NAME, name, sizeof(name)) ||
        !table_row_integer(row, SCHEMA_ROOT_PAGE, &root_page))
        return 0;
    int r = add_table(check->source, name, root_page, err);
    if (r < 0 || !basis)
        return r;

    r = sql_select(basis, "SELECT rootpage, sql IS ?2 FROM basis_schema WHERE name = ?1", NULL,
                   &known, err);
    if (r < 0)
        return r;
    table_row_bind(row, SCHEMA_NAME, known, 1);
    table_row_bind(row, SCHEMA_SQL, known, 2);
    r = sql_next(basis, known, err);
    if (r > 0 && sqlite3_column_int64(known, 0) != root_page)
        check->moved++;
    else if (r > 0)
        check->same += sqlite3_column_int(known, 1);
    return MIN(r, 0);
}

static int take_uuid(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    char uuid[40] = "";
    int64_t id;

    table_row_text(row, 1, uuid, sizeof(uuid));
    const int r = sql_get_int(walk->context, "SELECT id FROM log WHERE uuid = ?1",
                              SQL_ARGS(SQL_STR(uuid)), &id, err);
    return r < 0 ? r : r == 0;
}

/* Returns 1 if the file is seen to be another database than the basis's. */
static int is_another(struct source_db *source, struct error *err)
{
    struct table_walk walk = {.take = take_uuid, .context = source->basis};

    return source_db_walk(source, "log", &walk, err);
}

static int take_tables_of_basis(struct source_db *source, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    source->table_count = 0;
    int r = sql_select(source->basis, "SELECT name, rootpage FROM basis_schema", NULL, &rows, err);
    while (r >= 0 && (r = sql_next(source->basis, rows, err)) > 0)
        r = add_table(source, sql_text(rows, 0), sqlite3_column_int64(rows, 1), err);
    return r;
}

static int find_tables(struct source_db *source, struct error *err)
{
    struct schema_check check = {.source = source};
    struct table_walk walk = {.take = take_schema_row, .context = &check};
    int64_t schema_version = 0;

    int r = table_walk_run(source->file, 1, &walk, err);
    if (r < 0 || !source->basis)
        return r;
    r = is_another(source, err);
    /* So is a file with a sound list of tables, and none of ours. */
    if (r > 0 || (walk.lost_pages == 0 && source->table_count > 0 && check.same == 0))
        db_close(TAKE(source->basis));
    if (r < 0 || !source->basis)
        return MIN(r, 0);

    r = sql_get_int(source->basis, "SELECT schema_version FROM basis_header", NULL, &schema_version,
                    err);
    /* One table in another place is a damaged list. More are a copy, or the work of VACUUM. */
    const bool unchanged = schema_version == big_endian(source->header + HEADER_SCHEMA_VERSION, 4);
    if (r < 0 || check.moved > 1 || (!unchanged && walk.lost_pages == 0))
        return MIN(r, 0);
    r = take_tables_of_basis(source, err);
    source->altered = source->table_count - MIN((size_t)check.same, source->table_count);
    return r;
}

static int read_header(struct source_db *source, struct error *err)
{
    AUTO_FREE uint8_t *page = malloc(page_file_page_size(source->file));
    if (!page)
        return error_no_memory(err);
    if (page_file_read(source->file, 1, page))
        memcpy(source->header, page, sizeof(source->header));
    return 0;
}

int source_db_open(const char *path, uint32_t wal_commits, struct source_db **source,
                   struct error *err)
{
    AUTO_SOURCE_DB struct source_db *opened = calloc(1, sizeof(*opened));
    if (!opened)
        return error_no_memory(err);

    if (basis_file_open(path, &opened->basis, err) < 0)
        opened->basis = NULL;
    int r = page_file_open(path, wal_commits, &opened->file, err);
    if (r >= 0)
        r = read_header(opened, err);
    if (r >= 0)
        r = find_tables(opened, err);
    if (r < 0)
        return r;
    *source = TAKE(opened);
    return 0;
}

void source_db_close(struct source_db *source)
{
    page_file_close_cleanup(&source->file);
    db_close(source->basis);
    free(source->tables);
    free(source);
}

uint32_t source_db_root_page(const struct source_db *source, const char *table)
{
    const char *earlier = NULL;

    for (size_t i = 0; i < ARRAY_SIZE(renamed_tables); i++)
        if (text_equal(table, renamed_tables[i].now))
            earlier = renamed_tables[i].in_format_1;
    for (size_t i = 0; i < source->table_count; i++)
        if (text_equal(source->tables[i].name, table) ||
            text_equal(source->tables[i].name, earlier))
            return source->tables[i].root_page;
    return 0;
}

int source_db_walk(struct source_db *source, const char *table, struct table_walk *walk,
                   struct error *err)
{
    return table_walk_run(source->file, source_db_root_page(source, table), walk, err);
}
