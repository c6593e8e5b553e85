#include "store/read/unsent/short_read.h"

#include "base/text.h"
#include "store/read/unsent/digest.h"
#include "store/sql.h"

int short_read_open(const char *path, struct db **db, struct log_uuid *uuid, struct error *err)
{
    AUTO_DB struct db *opened = NULL;
    int r = db_open_reading(path, &opened, err);
    if (r < 0)
        return r;
    AUTO_JSON json_t *rows = NULL;
    r = db_begin(opened, err);
    if (r >= 0)
        r = short_read_rows(opened, "SELECT uuid FROM log", NULL, &rows, err);
    if (r < 0)
        return error_prefix(err, r, "cannot read %s", path);
    const char *text = json_get_text(json_array_get(rows, 0), "uuid");
    if (!text)
        return error_set(err, -EUCLEAN, "cannot read %s: it has no uuid", path);
    text_copy(uuid->text, sizeof(uuid->text), text);
    *db = TAKE(opened);
    return 0;
}

int short_read_progress(struct db *db, int64_t *progress, struct error *err)
{
    return digest_query(db, "SELECT due_ms FROM progress ORDER BY device_id", NULL, progress, err);
}

static json_t *column_to_json(sqlite3_stmt *row, int column)
{
    switch (sqlite3_column_type(row, column)) {
    case SQLITE_INTEGER:
        return json_integer(sqlite3_column_int64(row, column));
    case SQLITE_FLOAT:
        return json_number_or_null(sqlite3_column_double(row, column));
    default:
        return json_text(sql_text(row, column));
    }
}

int short_read_rows(struct db *db, const char *sql, const struct sql_value *args, json_t **rows,
                    struct error *err)
{
    AUTO_JSON json_t *array = json_array();
    if (!array)
        return error_no_memory(err);
    AUTO_ROWS sqlite3_stmt *row = NULL;
    int r = sql_select(db, sql, args, &row, err);
    while (r >= 0 && (r = sql_next(db, row, err)) > 0) {
        json_t *object = json_object();
        if (json_array_append_new(array, object) < 0)
            return error_no_memory(err);
        for (int i = 0; i < sqlite3_column_count(row); i++)
            if (json_object_set_new(object, sqlite3_column_name(row, i), column_to_json(row, i)) <
                0)
                return error_no_memory(err);
    }
    if (r < 0)
        return r;
    *rows = TAKE(array);
    return 0;
}
