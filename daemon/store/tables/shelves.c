#include "store/tables/shelves.h"

#include <sys/param.h>

#include "base/array.h"
#include "base/text.h"
#include "store/sql.h"

int shelf_set(struct db *db, const struct shelf *shelf, struct error *err)
{
    const int r = sql_run(
        db,
        "REPLACE INTO shelf (name, from_ms, until_ms, clock_id)"
        " VALUES (?1, ?2, ?3, " CLOCK_NEWEST_SQL ")",
        SQL_ARGS(SQL_STR(shelf->name), SQL_INT(shelf->from_ms), SQL_INT(shelf->until_ms)), err);
    return MIN(r, 0);
}

int shelf_remove(struct db *db, const char *name, int64_t now_ms, struct error *err)
{
    return sql_run(db, "DELETE FROM shelf WHERE name = ?1 AND until_ms > ?2",
                   SQL_ARGS(SQL_STR(name), SQL_INT(now_ms)), err);
}

int shelves_read(struct db *db, int64_t now_ms, struct shelf **shelves, size_t *count,
                 struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, "SELECT name, from_ms, until_ms FROM shelf", NULL, &rows, err);

    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct shelf shelf = {.from_ms = sqlite3_column_int64(rows, 1),
                              .until_ms = sqlite3_column_int64(rows, 2)};
        if (!shelf_holds(&shelf, now_ms))
            continue;
        text_copy(shelf.name, sizeof(shelf.name), sql_text(rows, 0));

        struct shelf *added = ARRAY_ADD(*shelves, *count);
        if (!added)
            return error_no_memory(err);
        *added = shelf;
    }
    return r;
}

int shelf_end_ms(struct db *db, const char *name, int64_t now_ms, int64_t *until_ms,
                 struct error *err)
{
    AUTO_FREE struct shelf *shelves = NULL;
    size_t count = 0;
    const int r = shelves_read(db, now_ms, &shelves, &count, err);

    for (size_t i = 0; i < count; i++)
        if (text_equal(shelves[i].name, name))
            *until_ms = shelves[i].until_ms;
    return r;
}

int shelves_follow_clock(struct db *db, const struct clock_change *change, struct error *err)
{
    return sql_run(
        db,
        "UPDATE shelf SET from_ms = from_ms + ?3, until_ms = until_ms + ?3, clock_id = ?2"
        " WHERE clock_id = ?1",
        SQL_ARGS(SQL_INT(change->old_id), SQL_INT(change->new_id), SQL_INT(change->step_ms)), err);
}
