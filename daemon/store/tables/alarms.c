#include "store/tables/alarms.h"

#include <math.h>

#include "alarm/inputs.h"
#include "base/text.h"
#include "store/sql.h"
#include "store/tables/baselines.h"

/* A row of format 1 has no uid of its own. */
#define UID_OF(row) "ifnull(" row ".uid, (SELECT uuid FROM log) || '-' || " row ".id)"
#define ID_OF(uid)                                                                                 \
    "ifnull((SELECT id FROM alarm WHERE uid = " uid "), (SELECT id FROM alarm old"                 \
    " WHERE old.name = ?2 AND old.uid IS NULL AND " UID_OF("old") " = " uid "))"

#define SELECT_ROWS                                                                                \
    "SELECT id, name, level = 'red', raised_ms, cleared_ms, acknowledged_ms, value, threshold,"    \
    " unit, subject, withdrawn, " UID_OF(                                                          \
        "a") ","                                                                                   \
             " ifnull((SELECT " UID_OF(                                                            \
                 "f") " FROM alarm f WHERE f.id = a.follows), '') FROM alarm a"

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
        .withdrawn = sqlite3_column_int(rows, 10),
    };
    text_copy(row->name, sizeof(row->name), sql_text(rows, 1));
    text_copy(row->unit, sizeof(row->unit), sql_text(rows, 8));
    text_copy(row->subject, sizeof(row->subject), sql_text(rows, 9));
    text_copy(row->uid, sizeof(row->uid), sql_text(rows, 11));
    text_copy(row->follows_uid, sizeof(row->follows_uid), sql_text(rows, 12));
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

struct baseline_search {
    struct db *db;
    int *result;
    struct error *err;
};

static bool has_baseline(const void *context, struct channel_ref input)
{
    const struct baseline_search *search = context;
    const struct channel_name name = {input.device->name, input.channel->name};

    *search->result = baseline_exists(search->db, name, search->err);
    return *search->result > 0;
}

int alarm_status_read(struct db *db, const struct alarm *alarm, struct alarm_status *status,
                      struct error *err)
{
    struct alarm_status found = {.row = alarm_row_blank(alarm), .value = NAN};
    struct alarm_row newest;

    int r = alarm_newest(db, alarm->name, &newest, err);
    if (r > 0 && newest.cleared_ms == 0 && alarm_row_continues(&newest, &found.row)) {
        text_copy(newest.unit, sizeof(newest.unit), found.row.unit);
        found.row = newest;
        found.value = newest.value;
    }
    if (r >= 0)
        alarm_lacks_baseline(alarm, has_baseline, &(struct baseline_search){db, &r, err},
                             found.problem, sizeof(found.problem));
    if (r >= 0)
        *status = found;
    return MIN(r, 0);
}

int alarm_acknowledge(struct db *db, int64_t id, int64_t ts_ms, struct error *err)
{
    const int r = sql_run(
        db, "UPDATE alarm SET acknowledged_ms = ?2, revision = " NEXT_REVISION " WHERE id = ?1",
        SQL_ARGS(SQL_INT(id), SQL_INT(ts_ms)), err);
    return MIN(r, 0);
}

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

/* An acknowledgement reaches the table before the engine, so it is never taken back. Only a change
 * that a destination should hear of gets a new revision. */
static int store_row(struct db *db, const struct alarm_row *row, struct error *err)
{
    return sql_run(
        db,
        "INSERT INTO alarm (id, uid, name, follows, level, raised_ms, cleared_ms, acknowledged_ms,"
        "    withdrawn, value, threshold, unit, subject, revision)"
        " VALUES (" ID_OF("?1") ", ?1, ?2, " ID_OF(
            "?3") ", ?4, ?5, nullif(?6, 0), nullif(?7, 0),"
                  "    ?8, ?9, ?10, ?11, ?12, " NEXT_REVISION ")"
                  " ON CONFLICT (id) DO UPDATE SET"
                  "    cleared_ms = excluded.cleared_ms, withdrawn = excluded.withdrawn,"
                  "    follows = ifnull(follows, excluded.follows),"
                  "    acknowledged_ms = ifnull(acknowledged_ms, excluded.acknowledged_ms),"
                  "    revision = iif(cleared_ms IS excluded.cleared_ms, revision, "
                  "excluded.revision)",
        SQL_ARGS(SQL_STR(row->uid), SQL_STR(row->name), SQL_STR(row->follows_uid),
                 SQL_STR(alarm_level_name(row->level)), SQL_INT(row->raised_ms),
                 SQL_INT(row->cleared_ms), SQL_INT(row->acknowledged_ms), SQL_INT(row->withdrawn),
                 SQL_NUM(row->value), SQL_NUM(row->threshold), SQL_STR(row->unit),
                 SQL_STR(row->subject)),
        err);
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

int alarms_store(struct db *db, const struct alarm_updates *updates, struct error *err)
{
    int r =
        updates->all_memories ? sql_run(db, "DELETE FROM alarm_memory WHERE true", NULL, err) : 0;

    for (size_t i = 0; r >= 0 && i < updates->row_count; i++)
        r = store_row(db, &updates->rows[i], err);
    for (size_t i = 0; r >= 0 && i < updates->memory_count; i++)
        r = store_memory(db, &updates->memories[i], err);
    return MIN(r, 0);
}
