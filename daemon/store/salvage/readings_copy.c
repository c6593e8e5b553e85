#include "store/salvage/readings_copy.h"

#include "base/array.h"
#include "store/row.h"
#include "store/sql.h"

/* Both `inbox` and `history` have the key, then `flags`, and then the slots. */
#define FLAGS_FIELD 2
#define READING_FIELDS (FLAGS_FIELD + 1 + SERIES_SLOTS)
#define ROLLUP_FIELDS 7

#define KEEP_THE_FULLER                                                                            \
    " ON CONFLICT DO UPDATE SET count = excluded.count, least = excluded.least,"                   \
    " most = excluded.most, total = excluded.total WHERE excluded.count > count"

struct label_pair {
    int64_t source_id, id;
};

struct copy_walk {
    struct readings_copy *copy;
    struct series_copy *series;
    const struct series_copy *rolled; /* in place of `series`, for the rollups */
    int64_t salvage_id, to_ms;
    int rows_left;
    size_t lost_pages; /* that have been reported */
};

static int take_label(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    struct readings_copy *copy = walk->context;
    char text[256];

    if (!table_row_text(row, 1, text, sizeof(text)))
        return 0;
    struct label_pair *pair = ARRAY_ADD(copy->labels, copy->label_count);
    if (!pair)
        return error_no_memory(err);
    pair->source_id = row->rowid;

    const struct sql_value *label = SQL_ARGS(SQL_STR(text));
    int r = sql_run(copy->db, "INSERT OR IGNORE INTO label (text) VALUES (?1)", label, err);
    if (r >= 0)
        r = sql_get_int(copy->db, "SELECT id FROM label WHERE text = ?1", label, &pair->id, err);
    return MIN(r, 0);
}

int readings_copy_labels(struct readings_copy *copy, struct error *err)
{
    struct table_walk walk = {.take = take_label, .context = copy};

    return copy->same_ids ? 0 : source_db_walk(copy->source, "label", &walk, err);
}

void readings_copy_clear(struct readings_copy *copy)
{
    free(copy->labels);
}

static int64_t own_flags(const struct readings_copy *copy, int64_t flags)
{
    struct row row = {.flags = flags};
    const int64_t source_id = row_label_id(&row);

    if (copy->same_ids)
        return flags;
    row_clear_label_id(&row);
    for (size_t i = 0; i < copy->label_count; i++)
        if (copy->labels[i].source_id == source_id)
            row_set_label_id(&row, copy->labels[i].id);
    return row.flags;
}

static bool is_numbers(const struct table_row *row, size_t count, bool or_null)
{
    for (size_t i = 0; i < row->count; i++)
        if (row->fields[i].type != SQLITE_INTEGER &&
            (i <= FLAGS_FIELD || (row->fields[i].type != SQLITE_FLOAT &&
                                  !(or_null && row->fields[i].type == SQLITE_NULL))))
            return false;
    return row->count == count;
}

/* Runs an INSERT whose first three values are given, and whose others are the row's. */
static int insert(struct db *db, const char *sql, const struct sql_value *first,
                  const struct table_row *row, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *statement = NULL;

    int r = sql_select(db, sql, first, &statement, err);
    for (size_t i = FLAGS_FIELD + 1; r >= 0 && i < row->count; i++)
        table_row_bind(row, i, statement, (int)i + 1);
    if (r >= 0)
        r = sql_next(db, statement, err);
    return r < 0 ? r : sqlite3_changes(sql_handle(db));
}

/* Returns 1 if the database lacked it. */
static int add_reading(struct readings_copy *copy, int64_t series_id, int64_t ts_ms,
                       const struct table_row *row, struct error *err)
{
    const int r = insert(copy->db, "INSERT OR IGNORE INTO history VALUES (?, ?, ?, ?, ?, ?, ?)",
                         SQL_ARGS(SQL_INT(series_id), SQL_INT(ts_ms),
                                  SQL_INT(own_flags(copy, row->fields[FLAGS_FIELD].integer))),
                         row, err);
    copy->added += r > 0;
    return r;
}

/* For pages that were lost between the last row and this instant. */
static int report_damage(struct table_walk *walk, int64_t last_ms, struct error *err)
{
    struct copy_walk *state = walk->context;
    const struct series_copy *series = state->series;
    const size_t lost = walk->lost_pages - state->lost_pages;

    state->lost_pages = walk->lost_pages;
    state->copy->lost_pages += (int64_t)lost;
    return lost > 0 && series->on_damage ? series->on_damage(series, series->next_ms, last_ms, err)
                                         : 0;
}

static int take_history(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    struct copy_walk *state = walk->context;
    struct series_copy *series = state->series;
    const int64_t ts_ms = row->fields[1].integer;

    if (row->fields[0].integer != series->source_id)
        return 1;
    if (!is_numbers(row, READING_FIELDS, true) || ts_ms == INT64_MAX) {
        walk->lost_pages++;
        return 0;
    }

    const bool in_run = !state->copy->same_ids && series->added_from_ms <= series->added_to_ms;
    series->run_ended = in_run && walk->lost_pages > state->lost_pages;
    if (series->run_ended)
        return 1;

    int r = add_reading(state->copy, series->series_id, ts_ms, row, err);
    series->run_ended = in_run && r == 0;
    if (r > 0) {
        series->added_from_ms = MIN(series->added_from_ms, ts_ms);
        series->added_to_ms = MAX(series->added_to_ms, ts_ms);
    }
    if (r >= 0)
        r = report_damage(walk, ts_ms, err);
    series->next_ms = ts_ms + 1;
    return r < 0 ? r : --state->rows_left == 0 || series->run_ended;
}

int readings_copy_history(struct readings_copy *copy, struct series_copy *series, int limit,
                          struct error *err)
{
    struct copy_walk state = {.copy = copy, .series = series, .rows_left = limit};
    struct table_walk walk = {.without_rowid = true,
                              .from = &(struct row_key){series->source_id, series->next_ms},
                              .take = take_history,
                              .context = &state};

    int r = source_db_walk(copy->source, "history", &walk, err);
    if (r >= 0 && !series->run_ended)
        r = report_damage(&walk, series->last_ms, err);
    return r < 0 ? r : state.rows_left == 0 || series->run_ended;
}

static int take_inbox(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    const struct copy_walk *state = walk->context;
    struct db *db = state->copy->db;
    const struct sql_value ts = SQL_INT(row->fields[0].integer);
    int64_t series_id;

    if (!is_numbers(row, READING_FIELDS, true)) {
        walk->lost_pages++;
        return 0;
    }
    int r = sql_get_int(
        db, "SELECT series_id FROM salvage_series WHERE salvage_id = ?1 AND source_id = ?2",
        SQL_ARGS(SQL_INT(state->salvage_id), SQL_INT(row->fields[1].integer)), &series_id, err);
    if (r > 0)
        r = add_reading(state->copy, series_id, ts.integer, row, err);
    if (r > 0)
        r = sql_run(db,
                    "UPDATE salvage_series SET added_from_ms = ifnull(added_from_ms, ?3),"
                    " added_to_ms = ?3, last_ms = max(last_ms, ?3)"
                    " WHERE salvage_id = ?1 AND series_id = ?2",
                    SQL_ARGS(SQL_INT(state->salvage_id), SQL_INT(series_id), ts), err);
    return MIN(r, 0);
}

int readings_copy_inbox(struct readings_copy *copy, int64_t salvage_id, struct error *err)
{
    struct copy_walk state = {.copy = copy, .salvage_id = salvage_id};
    struct table_walk walk = {.without_rowid = true,
                              .from = &(struct row_key){INT64_MIN, INT64_MIN},
                              .take = take_inbox,
                              .context = &state};

    const int r = source_db_walk(copy->source, "inbox", &walk, err);
    copy->lost_pages += (int64_t)walk.lost_pages;
    return r < 0 ? r : walk.lost_pages > 0;
}

static int take_rollup(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    const struct copy_walk *state = walk->context;
    const struct row_field *key = row->fields;

    if (key[0].integer != state->rolled->source_id || key[1].integer >= state->to_ms)
        return 1;
    if (!is_numbers(row, ROLLUP_FIELDS, false))
        return 0;
    const int r =
        insert(state->copy->db, "INSERT INTO rollup VALUES (?, ?, ?, ?, ?, ?, ?)" KEEP_THE_FULLER,
               SQL_ARGS(SQL_INT(state->rolled->series_id), SQL_INT(key[1].integer),
                        SQL_INT(key[2].integer)),
               row, err);
    return MIN(r, 0);
}

int readings_copy_rollups(struct readings_copy *copy, const struct series_copy *series,
                          int64_t from_ms, int64_t to_ms, struct error *err)
{
    struct copy_walk state = {.copy = copy, .rolled = series, .to_ms = to_ms};
    struct table_walk walk = {.without_rowid = true,
                              .from = &(struct row_key){series->source_id, from_ms},
                              .take = take_rollup,
                              .context = &state};

    if (from_ms >= to_ms)
        return 0;
    int r = copy->source ? source_db_walk(copy->source, "rollup", &walk, err) : 0;
    if (r >= 0)
        r = sql_run(copy->db,
                    "INSERT INTO rollup SELECT ?1, hour_ms, slot, count(*), min(raw), max(raw),"
                    "    total(raw)"
                    " FROM (SELECT ts_ms - ts_ms % 3600000 AS hour_ms, slot,"
                    "           CASE slot WHEN 0 THEN v0 WHEN 1 THEN v1 WHEN 2 THEN v2 ELSE v3 END"
                    "               AS raw"
                    "       FROM history h CROSS JOIN channel c ON c.series_id = h.series_id"
                    "       WHERE h.series_id = ?1 AND ts_ms >= ?2 AND ts_ms < ?3"
                    "         AND " ROW_QUALITY_SQL(
                        slot) " = 0)"
                              " WHERE raw IS NOT NULL GROUP BY hour_ms, slot" KEEP_THE_FULLER,
                    SQL_ARGS(SQL_INT(series->series_id), SQL_INT(from_ms), SQL_INT(to_ms)), err);
    return MIN(r, 0);
}

#define NEWEST_READ(slot)                                                                          \
    "t" #slot " = ifnull((SELECT ts_ms FROM history WHERE series_id = ?1"                          \
    " AND ts_ms > ifnull(t" #slot                                                                  \
    ", -9e18) AND " ROW_QUALITY_SQL(slot) " < 4"                                                   \
                                          " ORDER BY ts_ms DESC LIMIT 1), t" #slot ")"

int readings_copy_extend(struct db *db, int64_t series_id, bool progress, struct error *err)
{
    const struct sql_value *series = SQL_ARGS(SQL_INT(series_id));

    /* clang-format off */
    int r = sql_run(db,
                    "UPDATE series_end SET last_ms = max(last_ms,"
                    "  ifnull((SELECT max(ts_ms) FROM history WHERE series_id = ?1), last_ms)), "
                    NEWEST_READ(0) ", " NEWEST_READ(1) ", " NEWEST_READ(2) ", " NEWEST_READ(3)
                    " WHERE series_id = ?1",
                    series, err);
    /* clang-format on */
    if (r >= 0 && progress)
        r = sql_run(db,
                    "UPDATE progress SET due_ms = max(due_ms, (SELECT last_ms FROM series_end"
                    "    WHERE series_id = ?1) / interval_ms * interval_ms + interval_ms)"
                    " WHERE ?1 > 0 AND ?1 = (SELECT max(id) FROM series s"
                    "                        WHERE s.device_id = progress.device_id AND part = 0)",
                    series, err);
    return MIN(r, 0);
}
