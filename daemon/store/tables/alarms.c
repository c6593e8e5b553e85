#include "store/tables/alarms.h"

#include "base/text.h"
#include "store/sql.h"

#define SELECT_ROWS                                                                                \
    "SELECT id, name, level = 'red', raised_ms, cleared_ms, acknowledged_ms, value, threshold,"    \
    " unit, subject FROM alarm"
#define NEXT_REVISION "(SELECT ifnull(max(revision), 0) + 1 FROM alarm)"

static void fill(sqlite3_stmt *rows, struct alarm_row *row)
{
    *row = (struct alarm_row){
        .id = sqlite3_column_int64(rows, 0),
        .level = sqlite3_column_int(rows, 2) ? LEVEL_RED : LEVEL_AMBER,
        .raised_ms = sqlite3_column_int64(rows, 3),
        .cleared_ms = sqlite3_column_int64(rows, 4),
        .acknowledged_ms = sqlite3_column_int64(rows, 5),
        .value = sql_number(rows, 6),
        .threshold = sql_number(rows, 7),
    };
    text_copy(row->name, sizeof(row->name), sql_text(rows, 1));
    text_copy(row->unit, sizeof(row->unit), sql_text(rows, 8));
    text_copy(row->subject, sizeof(row->subject), sql_text(rows, 9));
}

int alarm_newest(struct db *db, const char *name, struct alarm_row *row, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, SELECT_ROWS " WHERE id = (SELECT max(id) FROM alarm WHERE name = ?1)",
                       SQL_ARGS(SQL_STR(name)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0)
        fill(rows, row);
    return r;
}

int alarm_list(struct db *db, int64_t from_ms, int64_t to_ms, alarm_visitor *each, void *context,
               struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       SELECT_ROWS " WHERE (cleared_ms IS NULL OR cleared_ms >= ?1)"
                                   " AND raised_ms < ?2 ORDER BY id",
                       SQL_ARGS(SQL_INT(from_ms), SQL_INT(to_ms)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct alarm_row row;
        fill(rows, &row);
        r = each(context, &row, err);
    }
    return r;
}

int alarm_begin(struct db *db, struct alarm_row *row, int64_t follows, struct error *err)
{
    return sql_insert(
        db,
        "INSERT INTO alarm (name, level, raised_ms, acknowledged_ms, value, threshold,"
        "    unit, subject, follows, revision)"
        " VALUES (?1, ?2, ?3, nullif(?4, 0), ?5, ?6, ?7, ?8, nullif(?9, 0), " NEXT_REVISION ")",
        SQL_ARGS(SQL_STR(row->name), SQL_STR(alarm_level_name(row->level)), SQL_INT(row->raised_ms),
                 SQL_INT(row->acknowledged_ms), SQL_NUM(row->value), SQL_NUM(row->threshold),
                 SQL_STR(row->unit), SQL_STR(row->subject), SQL_INT(follows)),
        &row->id, err);
}

int alarm_end(struct db *db, int64_t id, int64_t ts_ms, bool withdrawn, struct error *err)
{
    const int r =
        sql_run(db,
                "UPDATE alarm SET cleared_ms = ?2, withdrawn = ?3, revision = " NEXT_REVISION
                " WHERE id = ?1",
                SQL_ARGS(SQL_INT(id), SQL_INT(ts_ms), SQL_INT(withdrawn)), err);
    return MIN(r, 0);
}

int alarm_acknowledge(struct db *db, int64_t id, int64_t ts_ms, struct error *err)
{
    const int r = sql_run(
        db, "UPDATE alarm SET acknowledged_ms = ?2, revision = " NEXT_REVISION " WHERE id = ?1",
        SQL_ARGS(SQL_INT(id), SQL_INT(ts_ms)), err);
    return MIN(r, 0);
}

int alarm_recall(struct db *db, const char *name, const char *subject, struct alarm_memory *memory,
                 struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT amber_run, red_run, ifnull(problem, '') FROM alarm_memory"
                       " WHERE name = ?1 AND subject = ?2",
                       SQL_ARGS(SQL_STR(name), SQL_STR(subject)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r < 0)
        return r;
    *memory = (struct alarm_memory){0};
    if (r > 0) {
        memory->runs[LEVEL_AMBER] = (unsigned)sqlite3_column_int(rows, 0);
        memory->runs[LEVEL_RED] = (unsigned)sqlite3_column_int(rows, 1);
        text_copy(memory->problem, sizeof(memory->problem), sql_text(rows, 2));
    }
    return 0;
}

int alarm_remember(struct db *db, const char *name, const char *subject,
                   const struct alarm_memory *memory, struct error *err)
{
    const int r =
        sql_run(db, "INSERT OR REPLACE INTO alarm_memory VALUES (?1, ?2, ?3, ?4, nullif(?5, ''))",
                SQL_ARGS(SQL_STR(name), SQL_STR(subject), SQL_INT(memory->runs[LEVEL_AMBER]),
                         SQL_INT(memory->runs[LEVEL_RED]), SQL_STR(memory->problem)),
                err);
    return MIN(r, 0);
}

int alarm_forget_all(struct db *db, struct error *err)
{
    const int r = sql_run(db, "DELETE FROM alarm_memory WHERE true", NULL, err);
    return MIN(r, 0);
}
