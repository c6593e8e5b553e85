#include "store/write/merge.h"

#include "store/sql.h"
#include "store/write/rollups.h"

/* SQLite sorts in memory, so the inbox goes in slices, each of some of its series. */
#define SLICES 4
#define IN_SLICE " WHERE series_id >= ?1 AND series_id < ?2"

static int merge_slice(struct db *db, int64_t first_id, int64_t end_id, struct error *err)
{
    const struct sql_value *slice = SQL_ARGS(SQL_INT(first_id), SQL_INT(end_id));
    const int r = rollups_add_inbox(db, first_id, end_id, err);

    return r < 0 ? r
                 : sql_run(db,
                           "INSERT INTO history SELECT series_id, ts_ms, flags, v0, v1, v2, v3"
                           " FROM inbox" IN_SLICE " ORDER BY series_id, ts_ms",
                           slice, err);
}

static int find_series(struct db *db, int64_t *first_id, int64_t *last_id, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, "SELECT min(series_id), max(series_id) FROM inbox", NULL, &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0) {
        *first_id = sqlite3_column_int64(rows, 0);
        *last_id = sqlite3_column_int64(rows, 1);
    }
    return r;
}

int merge_inbox(struct db *db, struct error *err)
{
    int64_t first_id = 0, last_id = 0;
    int r = find_series(db, &first_id, &last_id, err);
    const int64_t width = (last_id - first_id) / SLICES + 1;

    for (int64_t id = first_id; r >= 0 && id <= last_id; id += width)
        r = merge_slice(db, id, id + width, err);
    if (r >= 0)
        r = sql_run(db, "DELETE FROM inbox", NULL, err);
    return MIN(r, 0);
}
