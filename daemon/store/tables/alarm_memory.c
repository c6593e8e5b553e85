#include "store/tables/alarm_memory.h"

#include <math.h>
#include <sys/param.h>

#include "base/text.h"
#include "store/sql.h"

#define COLUMNS                                                                                    \
    "amber_run, red_run, swing_run, problem, blind_since_ms, last_value, unchanged_raw,"           \
    " unchanged_ms, limits_digest, scales_digest, zero_number, replaced_ms"

int alarm_recall(struct db *db, const struct alarm_row *blank, struct alarm_memory *memory,
                 struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, "SELECT " COLUMNS " FROM alarm_memory WHERE name = ?1 AND subject = ?2",
                       SQL_ARGS(SQL_STR(blank->name), SQL_STR(blank->subject)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r == 0)
        *memory = (struct alarm_memory){0};
    if (r <= 0)
        return r;

    *memory = (struct alarm_memory){
        .runs[LEVEL_AMBER] = (unsigned)sqlite3_column_int(rows, 0),
        .runs[LEVEL_RED] = (unsigned)sqlite3_column_int(rows, 1),
        .swing_run = (unsigned)sqlite3_column_int(rows, 2),
        .blind_since_ms = sqlite3_column_int64(rows, 4),
        .last_value = sql_number(rows, 5),
        .unchanged_raw = sql_number(rows, 6),
        .unchanged_ms = sqlite3_column_int64(rows, 7),
        .decided_on = {sqlite3_column_int64(rows, 8), sqlite3_column_int64(rows, 9),
                       sqlite3_column_int64(rows, 10), sqlite3_column_int64(rows, 11)},
    };
    if (!sql_is_null(rows, 3))
        text_copy(memory->problem, sizeof(memory->problem), sql_text(rows, 3));
    return 0;
}

static int store_memory(struct db *db, const struct named_memory *named, struct error *err)
{
    const struct alarm_memory *memory = &named->memory;
    const struct premises *premises = &memory->decided_on;
    const int r =
        sql_run(db,
                "REPLACE INTO alarm_memory (name, subject, " COLUMNS ") VALUES (?1, ?2, ?3, ?4, ?5,"
                " nullif(?6, ''), nullif(?7, 0), ?8, ?9, ?10, ?11, ?12, ?13, ?14)",
                SQL_ARGS(SQL_STR(named->name), SQL_STR(named->subject),
                         SQL_INT(memory->runs[LEVEL_AMBER]), SQL_INT(memory->runs[LEVEL_RED]),
                         SQL_INT(memory->swing_run), SQL_STR(memory->problem),
                         SQL_INT(memory->blind_since_ms), SQL_NUM(memory->last_value),
                         SQL_NUM(memory->unchanged_raw), SQL_INT(memory->unchanged_ms),
                         SQL_INT(premises->limits_digest), SQL_INT(premises->scales_digest),
                         SQL_INT(premises->zero_number), SQL_INT(premises->replaced_ms)),
                err);
    if (r < 0 || isnan(named->peak))
        return r;

    return sql_run(
        db,
        "UPDATE alarm SET peak = ?2, peak_beyond_range = ?3"
        " WHERE name = ?1 AND cleared_ms IS NULL AND kind = 'level'"
        " AND (peak, peak_beyond_range) IS NOT (?2, ?3)",
        SQL_ARGS(SQL_STR(named->name), SQL_NUM(named->peak), SQL_INT(named->peak_beyond_range)),
        err);
}

int alarm_memories_store(struct db *db, const struct alarm_updates *updates, struct error *err)
{
    int r =
        updates->all_memories ? sql_run(db, "DELETE FROM alarm_memory WHERE true", NULL, err) : 0;

    for (size_t i = 0; r >= 0 && i < updates->memory_count; i++)
        r = store_memory(db, &updates->memories[i], err);
    return MIN(r, 0);
}
