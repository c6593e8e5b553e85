#include "store/tables/alarm_memory.h"

#include <sys/param.h>

#include "base/text.h"
#include "store/sql.h"

int alarm_recall(struct db *db, const struct alarm_row *blank, struct alarm_memory *memory,
                 struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT amber_run, red_run, ifnull(problem, '') FROM alarm_memory"
                       " WHERE name = ?1 AND subject = ?2",
                       SQL_ARGS(SQL_STR(blank->name), SQL_STR(blank->subject)), &rows, err);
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

static int store_memory(struct db *db, const struct named_memory *named, struct error *err)
{
    const struct alarm_memory *memory = &named->memory;

    return sql_run(db,
                   "REPLACE INTO alarm_memory (name, subject, amber_run, red_run, problem)"
                   " VALUES (?1, ?2, ?3, ?4, nullif(?5, ''))",
                   SQL_ARGS(SQL_STR(named->name), SQL_STR(named->subject),
                            SQL_INT(memory->runs[LEVEL_AMBER]), SQL_INT(memory->runs[LEVEL_RED]),
                            SQL_STR(memory->problem)),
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
