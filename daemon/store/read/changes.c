#include "store/read/changes.h"

#include <sys/param.h>

#include "base/array.h"
#include "store/read/row_cursor.h"
#include "store/sql.h"

static int skip_deleted(struct db *db, struct series_change *change, struct error *err)
{
    AUTO_ROW_CURSOR struct row_cursor cursor = {0};
    struct row oldest = {.ts_ms = change->to_ms};

    int r = row_cursor_open(&cursor, db, change->series_id, change->first_ms, change->to_ms, err);
    if (r >= 0)
        r = row_cursor_next(&cursor, &oldest, err);
    change->from_ms = MAX(change->from_ms, oldest.ts_ms);
    return r;
}

int changes_read(struct db *db, int64_t after_id, int64_t limit, struct changes *changes,
                 struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int64_t newest_id = 0;

    int r = sql_get_int(db, "SELECT max(id) FROM changed_range", NULL, &newest_id, err);
    changes->more = newest_id - after_id > limit;
    changes->last_id = changes->more ? after_id + limit : newest_id;
    if (r >= 0)
        r = sql_select(db,
                       "SELECT g.id, s.id, s.first_ms, g.from_ms, g.to_ms, g.shift_ms"
                       " FROM" CHANGED_SERIES_SQL " WHERE g.id > ?1 AND g.id <= ?2 ORDER BY g.id",
                       SQL_ARGS(SQL_INT(after_id), SQL_INT(changes->last_id)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct series_change *change = ARRAY_ADD(changes->each, changes->count);
        if (!change)
            return error_no_memory(err);
        *change = (struct series_change){
            sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1),
            sqlite3_column_int64(rows, 2), sqlite3_column_int64(rows, 3),
            sqlite3_column_int64(rows, 4), sqlite3_column_int64(rows, 5),
        };
        r = skip_deleted(db, change, err);
    }
    return r;
}

void changes_clear(struct changes *changes)
{
    free(changes->each);
    *changes = (struct changes){0};
}
