#include "store/tables/alarms.h"

#include <math.h>

#include "alarm/inputs.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/text.h"
#include "store/sql.h"
#include "store/tables/alarm_memory.h"
#include "store/tables/baselines.h"
#include "store/tables/clock_settings.h"
#include "store/tables/shelves.h"

/* clang-format off */
/* A row of format 1 has no uid of its own. */
#define UID_OF(row) "ifnull(" row ".uid, (SELECT uuid FROM log) || '-' || " row ".id)"
#define ID_OF(uid) \
    "ifnull((SELECT id FROM alarm WHERE uid = " uid "), (SELECT id FROM alarm old" \
    " WHERE old.name = ?2 AND old.uid IS NULL AND " UID_OF("old") " = " uid "))"
#define SELECT_ROWS \
    "SELECT id, kind, level = 'red', raised_ms, cleared_ms, acknowledged_ms, withdrawn," \
    " EXISTS (SELECT 1 FROM alarm b WHERE b.id > a.id AND b.follows = a.id)," \
    " ifnull(low_side, value < threshold), value, threshold, end_value, peak, cause, end_cause," \
    " name, unit, subject, problem, who, end_who, " UID_OF("a") "," \
    " (SELECT " UID_OF("f") " FROM alarm f WHERE f.id = a.follows), peak_beyond_range" \
    " FROM alarm a "
#define NEXT_REVISION "(SELECT ifnull(max(revision), 0) + 1 FROM alarm)"
/* An acknowledgement reaches the table before the engine, so it is never taken back. Nor is any
 * other instant, which the table may have corrected. Only a change that a destination should hear
 * of gets a new revision. */
#define STORE_ROW \
    "INSERT INTO alarm (id, uid, name, follows, level, raised_ms, cleared_ms, acknowledged_ms," \
    "    withdrawn, value, threshold, unit, subject, kind, low_side, peak, problem, cause, who," \
    "    end_cause, end_who, end_value, peak_beyond_range, ended_ms, raised_clock_id," \
    "    ended_clock_id, acknowledged_clock_id, revision)" \
    " VALUES (" ID_OF("?1") ", ?1, ?2, " ID_OF("?3") ", ?4, ?5, max(?5, nullif(?6, 0))," \
    "    nullif(?7, 0), ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, nullif(?16, ''), ?17," \
    "    nullif(?18, ''), iif(?6, ?19, NULL), nullif(?20, ''), iif(?6, ?21, NULL), ?22," \
    "    nullif(?6, 0), nullif(?23, 0), nullif(?24, 0), nullif(?25, 0), " NEXT_REVISION ")" \
    " ON CONFLICT (id) DO UPDATE SET" \
    "    cleared_ms = ifnull(cleared_ms, max(raised_ms, excluded.ended_ms))," \
    "    ended_ms = ifnull(ended_ms, excluded.ended_ms)," \
    "    ended_clock_id = iif(cleared_ms, ended_clock_id, excluded.ended_clock_id)," \
    "    withdrawn = excluded.withdrawn, peak = excluded.peak," \
    "    peak_beyond_range = excluded.peak_beyond_range," \
    "    end_cause = excluded.end_cause, end_who = excluded.end_who," \
    "    end_value = excluded.end_value, follows = ifnull(follows, excluded.follows)," \
    "    acknowledged_ms = ifnull(acknowledged_ms, excluded.acknowledged_ms)," \
    "    revision = iif(cleared_ms IS NULL AND excluded.ended_ms, excluded.revision, revision)"
/* clang-format on */

static double finite_number(sqlite3_stmt *rows, int column)
{
    const double number = sql_number(rows, column);

    return isfinite(number) ? number : NAN;
}

/* Whatever the file holds, the text is fit for JSON. */
static void copy_text(sqlite3_stmt *rows, int column, char *buffer, size_t size)
{
    text_copy(buffer, size, sql_is_null(rows, column) ? "" : sql_text(rows, column));
    AUTO_JSON json_t *valid = json_string(buffer);
    if (!valid)
        text_make_printable(buffer);
}

static void fill(sqlite3_stmt *rows, struct alarm_row *row)
{
    *row = (struct alarm_row){
        .id = sqlite3_column_int64(rows, 0),
        .kind = alarm_row_kind_named(sql_text(rows, 1)),
        .level = sqlite3_column_int(rows, 2) ? LEVEL_RED : LEVEL_AMBER,
        .raised_ms = sqlite3_column_int64(rows, 3),
        .cleared_ms = sqlite3_column_int64(rows, 4),
        .acknowledged_ms = sqlite3_column_int64(rows, 5),
        .withdrawn = sqlite3_column_int(rows, 6),
        .followed = sqlite3_column_int(rows, 7),
        .low_side = sqlite3_column_int(rows, 8),
        .value = finite_number(rows, 9),
        .threshold = finite_number(rows, 10),
        .current = finite_number(rows, 11),
        .peak = finite_number(rows, 12),
        .peak_beyond_range = sqlite3_column_int(rows, 23),
        .began.cause = alarm_cause_named(sql_text(rows, 13)),
        .ended.cause = alarm_cause_named(sql_text(rows, 14)),
    };
    copy_text(rows, 15, row->name, sizeof(row->name));
    copy_text(rows, 16, row->unit, sizeof(row->unit));
    copy_text(rows, 17, row->subject, sizeof(row->subject));
    copy_text(rows, 18, row->problem, sizeof(row->problem));
    copy_text(rows, 19, row->began.who, sizeof(row->began.who));
    copy_text(rows, 20, row->ended.who, sizeof(row->ended.who));
    copy_text(rows, 21, row->uid, sizeof(row->uid));
    copy_text(rows, 22, row->follows_uid, sizeof(row->follows_uid));
}

static int select_one(struct db *db, const char *sql, const struct sql_value *args,
                      struct alarm_row *row, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, sql, args, &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0)
        fill(rows, row);
    return r;
}

static int select_each(struct db *db, const char *sql, const struct sql_value *args,
                       alarm_visitor *each, void *context, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, sql, args, &rows, err);

    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct alarm_row row;
        fill(rows, &row);
        r = each(context, &row, err);
    }
    return r;
}

int alarm_newest(struct db *db, enum alarm_row_kind kind, const char *name, struct alarm_row *row,
                 struct error *err)
{
    return select_one(
        db, SELECT_ROWS "WHERE id = (SELECT max(id) FROM alarm WHERE name = ?1 AND kind = ?2)",
        SQL_ARGS(SQL_STR(name), SQL_STR(alarm_row_kind_name(kind))), row, err);
}

int alarm_next(struct db *db, int64_t after_id, struct alarm_row *row, struct error *err)
{
    return select_one(db, SELECT_ROWS "WHERE id > ?1 ORDER BY id LIMIT 1",
                      SQL_ARGS(SQL_INT(after_id)), row, err);
}

int alarm_list(struct db *db, enum alarm_row_kind kind, int64_t from_ms, int64_t to_ms,
               alarm_visitor *each, void *context, struct error *err)
{
    return select_each(
        db,
        SELECT_ROWS "WHERE (cleared_ms IS NULL OR cleared_ms >= ?1) AND raised_ms < ?2"
                    " AND kind = ?3 ORDER BY id",
        SQL_ARGS(SQL_INT(from_ms), SQL_INT(to_ms), SQL_STR(alarm_row_kind_name(kind))), each,
        context, err);
}

int alarm_list_open(struct db *db, alarm_visitor *each, void *context, struct error *err)
{
    return select_each(db, SELECT_ROWS "WHERE cleared_ms IS NULL ORDER BY id", NULL, each, context,
                       err);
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
    struct alarm_status found = {.row = alarm_row_blank(alarm, ROW_LEVEL), .value = NAN};
    struct alarm_row newest;

    int r = alarm_newest(db, ROW_LEVEL, alarm->name, &newest, err);
    if (r > 0 && newest.cleared_ms == 0 && alarm_row_continues(&newest, &found.row)) {
        text_copy(newest.unit, sizeof(newest.unit), found.row.unit);
        found.row = newest;
        found.value = newest.value;
    }
    if (r >= 0)
        alarm_lacks_baseline(alarm, has_baseline, &(struct baseline_search){db, &r, err},
                             found.problem, sizeof(found.problem));
    if (r >= 0)
        r = shelf_end_ms(db, alarm->name, clock_utc_ms(), &found.shelved_until_ms, err);
    if (r >= 0)
        *status = found;
    return MIN(r, 0);
}

int alarm_acknowledge(struct db *db, int64_t id, int64_t ts_ms, struct error *err)
{
    const int r = sql_run(
        db,
        "UPDATE alarm SET acknowledged_ms = ?2, acknowledged_clock_id = " CLOCK_NEWEST_SQL ","
        " revision = " NEXT_REVISION " WHERE id = ?1",
        SQL_ARGS(SQL_INT(id), SQL_INT(ts_ms)), err);
    return MIN(r, 0);
}

static int store_row(struct db *db, const struct alarm_row *row, struct error *err)
{
    const int64_t instants[] = {row->raised_ms, row->cleared_ms, row->acknowledged_ms};
    int64_t clock_ids[ARRAY_SIZE(instants)] = {0};

    for (size_t i = 0; i < ARRAY_SIZE(instants); i++) {
        const int r = instants[i] ? clock_settings_claim(db, instants[i], &clock_ids[i], err) : 0;
        if (r < 0)
            return r;
    }
    return sql_run(db, STORE_ROW,
                   SQL_ARGS(SQL_STR(row->uid), SQL_STR(row->name), SQL_STR(row->follows_uid),
                            SQL_STR(alarm_level_name(row->level)), SQL_INT(row->raised_ms),
                            SQL_INT(row->cleared_ms), SQL_INT(row->acknowledged_ms),
                            SQL_INT(row->withdrawn), SQL_NUM(row->value), SQL_NUM(row->threshold),
                            SQL_STR(row->unit), SQL_STR(row->subject),
                            SQL_STR(alarm_row_kind_name(row->kind)), SQL_INT(row->low_side),
                            SQL_NUM(row->peak), SQL_STR(row->problem),
                            SQL_STR(alarm_cause_name(row->began.cause)), SQL_STR(row->began.who),
                            SQL_STR(alarm_cause_name(row->ended.cause)), SQL_STR(row->ended.who),
                            SQL_NUM(row->current), SQL_INT(row->peak_beyond_range),
                            SQL_INT(clock_ids[0]), SQL_INT(clock_ids[1]), SQL_INT(clock_ids[2])),
                   err);
}

int alarms_store(struct db *db, const struct alarm_updates *updates, struct error *err)
{
    int r = 0;

    for (size_t i = 0; r >= 0 && i < updates->row_count; i++)
        r = store_row(db, &updates->rows[i], err);
    return r < 0 ? r : alarm_memories_store(db, updates, err);
}
