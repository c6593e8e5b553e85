#include "store/read/report_queries.h"

#include <math.h>

#include "base/text.h"
#include "store/read/column_copy.h"

#define COPY_COLUMN(buffer, rows, column)                                                          \
    text_copy(buffer, sizeof(buffer), sql_is_null(rows, column) ? "" : sql_text(rows, column))

int report_query_best_quantity(struct db *db, const struct subject *subject, struct period period,
                               enum alarm_quantity *of, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(
        db,
        "SELECT angle_deg IS NOT NULL, length_m IS NOT NULL, unit = 'mm' "
        "FROM segmented_channel JOIN segment USING (series_id, slot) JOIN series ON id = series_id "
        "WHERE device = ?1 AND channel = ?2 AND max(from_ms, first_ms) < ?3 "
        "ORDER BY series_id DESC, to_ms DESC LIMIT 1",
        SQL_ARGS(SQL_STR(subject->device), SQL_STR(subject->channel), SQL_INT(period.to_ms)), &rows,
        err);
    if (r < 0 || (r = sql_next(db, rows, err)) < 0)
        return r;
    if (r == 0)
        *of = ALARM_OF_VALUE;
    else if (sqlite3_column_int(rows, 0))
        *of = sqlite3_column_int(rows, 1) ? ALARM_OF_DISPLACEMENT : ALARM_OF_MM_PER_M;
    else
        *of = sqlite3_column_int(rows, 2) ? ALARM_OF_DISPLACEMENT : ALARM_OF_CHANGE;
    return 0;
}

int report_query_baselines(struct db *db, const char *device, int64_t to_ms,
                           struct report_baseline_row **baselines, size_t *count, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT device, channel, unit, first_ms, last_ms, count, value, temperature "
                       "FROM baseline WHERE (?1 IS NULL OR device = ?1) AND first_ms < ?2 "
                       "ORDER BY id",
                       SQL_ARGS(SQL_STR(device), SQL_INT(to_ms)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct report_baseline_row *baseline = ARRAY_ADD(*baselines, *count);
        if (!baseline)
            return error_no_memory(err);
        COPY_COLUMN(baseline->device, rows, 0);
        COPY_COLUMN(baseline->channel, rows, 1);
        COPY_COLUMN(baseline->unit, rows, 2);
        baseline->first_ms = sqlite3_column_int64(rows, 3);
        baseline->last_ms = sqlite3_column_int64(rows, 4);
        baseline->count = sqlite3_column_int64(rows, 5);
        baseline->value = sql_number(rows, 6);
        baseline->temperature = sql_number(rows, 7);
    }
    return r;
}

int report_query_links(struct db *db, const char *device, struct report_link_row **links,
                       size_t *count, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT chain, device, channel, distance_m FROM link "
                       "WHERE ?1 IS NULL OR chain IN (SELECT chain FROM link WHERE device = ?1) "
                       "ORDER BY chain, node",
                       SQL_ARGS(SQL_STR(device)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct report_link_row *link = ARRAY_ADD(*links, *count);
        if (!link)
            return error_no_memory(err);
        COPY_COLUMN(link->chain, rows, 0);
        COPY_COLUMN(link->device, rows, 1);
        COPY_COLUMN(link->channel, rows, 2);
        link->distance_m = sql_number(rows, 3);
    }
    return r;
}

int report_query_profile(struct db *db, const char *chain, struct period period, int64_t *ts_ms,
                         double *cumulative_mm, size_t node_count, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    /* The first row is the furthest node of the best round. */
    int r = sql_select(db,
                       "SELECT ts_ms, node, cumulative_mm FROM profiles "
                       "WHERE chain = ?1 AND ts_ms >= ?2 AND ts_ms < ?3"
                       " AND cumulative_mm IS NOT NULL ORDER BY node DESC, ts_ms DESC",
                       SQL_ARGS(SQL_STR(chain), SQL_INT(period.from_ms), SQL_INT(period.to_ms)),
                       &rows, err);
    if (r < 0 || (r = sql_next(db, rows, err)) <= 0)
        return r;
    *ts_ms = sqlite3_column_int64(rows, 0);
    for (size_t i = 0; i < node_count; i++)
        cumulative_mm[i] = NAN;
    do {
        int64_t node = sqlite3_column_int64(rows, 1);
        if (sqlite3_column_int64(rows, 0) == *ts_ms && node >= 1 && node <= (int64_t)node_count)
            cumulative_mm[node - 1] = sql_number(rows, 2);
    } while ((r = sql_next(db, rows, err)) > 0);
    return r < 0 ? r : 1;
}

int report_query_problems(struct db *db, struct report_problem_row **problems, size_t *count,
                          struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, "SELECT name, problem FROM alarm_memory WHERE problem <> ''", NULL,
                       &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct report_problem_row *problem = ARRAY_ADD(*problems, *count);
        if (!problem)
            return error_no_memory(err);
        COPY_COLUMN(problem->alarm, rows, 0);
        COPY_COLUMN(problem->text, rows, 1);
    }
    return r;
}
