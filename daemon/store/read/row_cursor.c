#include "store/read/row_cursor.h"

#include "store/read/readable/virtual_tables.h"
#include "store/sql.h"

#define IN_RANGE " WHERE series_id = ?1 AND ts_ms BETWEEN ?2 AND ?3"
#define FROM_BOTH(columns)                                                                         \
    "SELECT " columns " FROM readable_history" IN_RANGE " UNION ALL SELECT " columns               \
    " FROM inbox" IN_RANGE

static int select_rows(struct db *db, const char *sql, int64_t series_id, int64_t first_ms,
                       int64_t last_ms, sqlite3_stmt **rows, struct error *err)
{
    const int r = readable_tables_add(db, err);
    if (r < 0)
        return r;
    return sql_select(db, sql, SQL_ARGS(SQL_INT(series_id), SQL_INT(first_ms), SQL_INT(last_ms)),
                      rows, err);
}

static int get_number(struct db *db, const char *sql, int64_t series_id, int64_t first_ms,
                      int64_t last_ms, int64_t *number, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = select_rows(db, sql, series_id, first_ms, last_ms, &rows, err);
    if (r >= 0 && (r = sql_next(db, rows, err)) > 0)
        *number = sqlite3_column_int64(rows, 0);
    return r;
}

int row_cursor_open(struct row_cursor *cursor, struct db *db, int64_t series_id, int64_t first_ms,
                    int64_t last_ms, struct error *err)
{
    cursor->db = db;
    return select_rows(db, FROM_BOTH("ts_ms, flags, v0, v1, v2, v3") " ORDER BY ts_ms", series_id,
                       first_ms, last_ms, &cursor->statement, err);
}

void row_cursor_close(struct row_cursor *cursor)
{
    sqlite3_reset(TAKE(cursor->statement));
}

int row_cursor_next(struct row_cursor *cursor, struct row *row, struct error *err)
{
    const int r = sql_next(cursor->db, cursor->statement, err);
    if (r <= 0)
        return r;
    row->ts_ms = sqlite3_column_int64(cursor->statement, 0);
    row->flags = sqlite3_column_int64(cursor->statement, 1);
    for (int slot = 0; slot < SERIES_SLOTS; slot++) {
        /* NULL reads as 0, so only then is the type worth a second call. */
        const double raw = sqlite3_column_double(cursor->statement, 2 + slot);
        row->raw[slot] = raw == 0 && sql_is_null(cursor->statement, 2 + slot) ? NAN : raw;
    }
    return 1;
}

int row_find(struct db *db, int64_t series_id, int64_t ts_ms, struct row *row, struct error *err)
{
    AUTO_ROW_CURSOR struct row_cursor cursor = {0};
    const int r = row_cursor_open(&cursor, db, series_id, ts_ms, ts_ms, err);
    return r < 0 ? r : row_cursor_next(&cursor, row, err);
}

int row_find_newest(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms,
                    int64_t *ts_ms, struct error *err)
{
    return get_number(db, FROM_BOTH("ts_ms") " ORDER BY ts_ms DESC LIMIT 1", series_id, first_ms,
                      last_ms, ts_ms, err);
}

int row_count(struct db *db, int64_t series_id, int64_t first_ms, int64_t last_ms, int64_t *count,
              struct error *err)
{
    const int r = get_number(db, "SELECT sum(n) FROM (" FROM_BOTH("count(*) AS n") ")", series_id,
                             first_ms, last_ms, count, err);
    return MIN(r, 0);
}
