#include "store/tables/baselines.h"

#include "base/clock.h"
#include "base/timetext.h"
#include "store/read/movement_basis.h"
#include "store/sql.h"
#include "store/tables/segments.h"

#define SELECT_RECORDS                                                                             \
    "SELECT device, channel, taken_ms, first_ms, last_ms, count, value, unit, temperature, who,"   \
    " note FROM baseline"

static int visit(struct db *db, const char *sql, const struct sql_value *args,
                 baseline_visitor *each, void *context, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, sql, args, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const struct baseline_record record = {
            .name = {sql_text(rows, 0), sql_text(rows, 1)},
            .taken_ms = sqlite3_column_int64(rows, 2),
            .first_ms = sqlite3_column_int64(rows, 3),
            .last_ms = sqlite3_column_int64(rows, 4),
            .count = sqlite3_column_int64(rows, 5),
            .value = sql_number(rows, 6),
            .unit = sql_text(rows, 7),
            .temperature = sql_number(rows, 8),
            .who = sql_text(rows, 9),
            .note = sql_text(rows, 10),
        };
        r = each(context, &record, err);
    }
    return r;
}

int baseline_list(struct db *db, struct channel_name only, int64_t from_ms, int64_t to_ms,
                  baseline_visitor *each, void *context, struct error *err)
{
    return visit(db,
                 SELECT_RECORDS
                 " WHERE device = ifnull(?1, device) AND channel = ifnull(?2, channel)"
                 " AND taken_ms >= ?3 AND taken_ms < ?4 ORDER BY id",
                 SQL_ARGS(SQL_CHANNEL(only), SQL_INT(from_ms), SQL_INT(to_ms)), each, context, err);
}

int baseline_exists(struct db *db, struct channel_name name, struct error *err)
{
    int64_t id = 0;
    return sql_get_int(db, "SELECT id FROM baseline WHERE device = ?1 AND channel = ?2",
                       SQL_ARGS(SQL_CHANNEL(name)), &id, err);
}

static struct point_query window_query(struct channel_ref target,
                                       const struct movement_basis *basis,
                                       const struct baseline_order *order)
{
    struct point_query query =
        points_usable(target.channel->temperature_coefficient, BASELINE_MAX_READINGS + 1);
    query.from_ms = order->from_ms;
    query.to_ms = order->to_ms;
    if (!order->recent)
        return query;

    query.limit = BASELINE_RECENT_READINGS;
    query.newest = true;
    query.from_ms = MIN(order->to_ms, order->now_ms) -
                    MAX(MS_PER_DAY, BASELINE_RECENT_READINGS * target.device->interval_ms);
    for (size_t i = 0;
         i < basis->zero_change_count && basis->zero_changes[i].cut.ts_ms < order->to_ms; i++)
        query.from = position_later(query.from, basis->zero_changes[i].resume);
    return query;
}

static int check_window(const struct movement_basis *basis, const struct point_query *query,
                        const struct points *window, struct error *err)
{
    const char *wanted = query->filter == POINTS_GOOD ? "" : " with a good temperature";
    if (window->count == 0 && !query->newest)
        return error_set(err, -ENODATA, "no good reading%s in that window", wanted);
    if (window->count == 0 && query->from.ts_ms > query->from_ms)
        return error_set(err, -ENODATA, "no good reading%s since its zero changed; wait for one",
                         wanted);
    if (window->count == 0)
        return error_set(err, -ENODATA,
                         "no recent good reading%s; wait for one, or give --from and --to", wanted);
    if (window->count > BASELINE_MAX_READINGS)
        return error_set(err, -ENODATA, "more than %d readings in that window; shorten it",
                         BASELINE_MAX_READINGS);

    const size_t zero = segments_zero_at(basis, window->items[0].position);
    if (zero != segments_zero_at(basis, window->items[window->count - 1].position))
        return error_set(err, -ENODATA,
                         "its zero changed at %s; keep the window to one side of that",
                         time_format(basis->zero_changes[zero].cut.ts_ms).text);
    return 0;
}

static int insert(struct db *db, struct channel_name name, const struct points *window,
                  const struct baseline_order *order, int64_t *id, struct error *err)
{
    struct attitude middle;
    const int r = points_median(window->items, window->count, &middle, err);
    if (r < 0)
        return r;
    const struct position first = window->items[0].position;
    const struct position last = window->items[window->count - 1].position;
    return sql_insert(
        db,
        "INSERT INTO baseline SELECT NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10,"
        "    (?9 * multiplier + addend) / divisor, unit,"
        "    (SELECT (?10 * multiplier + addend) / divisor FROM private_raw"
        "     WHERE device = ?1 AND name = '" TEMPERATURE_CHANNEL "' AND ts_ms = ?7), ?11, ?12"
        " FROM channel WHERE device = ?1 AND name = ?2 AND series_id = ?6",
        SQL_ARGS(SQL_CHANNEL(name), SQL_INT(order->now_ms), SQL_INT(first.series),
                 SQL_INT(first.ts_ms), SQL_INT(last.series), SQL_INT(last.ts_ms),
                 SQL_INT((int64_t)window->count), SQL_NUM(middle.raw),
                 SQL_NUM(middle.temperature_raw), SQL_STR(order->who), SQL_STR(order->note)),
        id, err);
}

int baseline_take(struct db *db, struct channel_ref target, const struct baseline_order *order,
                  baseline_visitor *taken, void *context, struct error *err)
{
    const struct channel_name name = {target.device->name, target.channel->name};
    AUTO_BASIS struct movement_basis basis = {0};
    AUTO_POINTS struct points window = {0};
    int64_t id = 0;

    int r = movement_basis_read(db, name, &basis, err);
    if (r < 0)
        return r;
    const struct point_query query = window_query(target, &basis, order);
    r = points_read(db, name, &query, &window, err);
    if (r >= 0)
        r = check_window(&basis, &query, &window, err);
    if (r >= 0)
        r = insert(db, name, &window, order, &id, err);
    if (r >= 0)
        r = segments_update(db, name, err);
    if (r < 0)
        return r;
    return visit(db, SELECT_RECORDS " WHERE id = ?1", SQL_ARGS(SQL_INT(id)), taken, context, err);
}
