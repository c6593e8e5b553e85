#include "store/read/unsent/short_read.h"

#include <string.h>

#include "base/json.h"
#include "base/text.h"
#include "store/read/unsent/digest.h"
#include "store/sql.h"

int short_read_open(const char *path, struct db **db, struct log_uuid *uuid, struct error *err)
{
    AUTO_DB struct db *opened = NULL;
    int r = db_open_reading(path, &opened, err);
    if (r < 0)
        return r;
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    r = db_begin(opened, err);
    if (r >= 0)
        r = sql_select(opened, "SELECT uuid FROM log", NULL, &rows, err);
    if (r >= 0)
        r = sql_next(opened, rows, err);
    if (r < 0)
        return error_prefix(err, r, "cannot read %s", path);
    if (r == 0)
        return error_set(err, -EUCLEAN, "cannot read %s: it has no uuid", path);
    AUTO_FREE char *text = short_read_text(rows, 0);
    if (!text)
        return error_no_memory(err);
    text_copy(uuid->text, sizeof(uuid->text), text);
    *db = TAKE(opened);
    return 0;
}

int short_read_progress(struct db *db, int64_t *progress, struct error *err)
{
    return digest_query(db, "SELECT due_ms FROM progress ORDER BY device_id", NULL, progress, err);
}

char *short_read_text(sqlite3_stmt *row, int column)
{
    const char *text = sql_text(row, column);
    AUTO_JSON json_t *valid = json_text(text ? text : "");
    return valid ? strdup(json_string_value(valid)) : NULL;
}
