#include "store/read/movement_basis.h"

#include "base/array.h"
#include "base/text.h"
#include "store/sql.h"

/* A query on ?1 and ?2, and how each of its rows fills an item. */
struct basis_query {
    const char *sql;
    size_t item_size;
    void (*fill)(sqlite3_stmt *row, void *item);
};

static struct position position_from(sqlite3_stmt *row, int column)
{
    return (struct position){sqlite3_column_int64(row, column),
                             sqlite3_column_int64(row, column + 1)};
}

static struct attitude attitude_from(sqlite3_stmt *row, int column)
{
    return (struct attitude){sql_number(row, column), sql_number(row, column + 1)};
}

static void fill_series(sqlite3_stmt *row, void *item)
{
    struct series_scale *series = item;
    *series = (struct series_scale){
        .id = sqlite3_column_int64(row, 0),
        .slot = sqlite3_column_int(row, 1),
        .calibration = {sql_number(row, 2), sql_number(row, 3), sql_number(row, 4)},
        .temperature_gain = sql_number(row, 6),
        .first_ms = sqlite3_column_int64(row, 7),
    };
    text_copy(series->unit, sizeof(series->unit), sql_text(row, 5));
}

/* The temperature's scale is the last that it had before the channel's next series. */
static const struct basis_query series_listing = {
    "SELECT series_id, slot, multiplier, addend, divisor, unit,"
    "    (SELECT t.multiplier / t.divisor FROM channel t CROSS JOIN series ts ON ts.id = "
    "t.series_id"
    "     WHERE t.device = ?1 AND t.name = '" TEMPERATURE_CHANNEL "' AND ts.zeroing <= s.zeroing"
    "       AND t.series_id < ifnull((SELECT min(series_id) FROM channel n WHERE n.device = ?1"
    "                                 AND n.name = ?2 AND n.series_id > c.series_id), 9e99)"
    "     ORDER BY t.series_id DESC LIMIT 1), s.first_ms"
    " FROM channel c CROSS JOIN series s ON s.id = c.series_id"
    " WHERE device = ?1 AND name = ?2 ORDER BY series_id",
    sizeof(struct series_scale),
    fill_series,
};

static void fill_baseline(sqlite3_stmt *row, void *item)
{
    *(struct baseline *)item = (struct baseline){
        .id = sqlite3_column_int64(row, 0),
        .first = position_from(row, 1),
        .last = position_from(row, 3),
        .attitude = attitude_from(row, 5),
        .value = sql_number(row, 7),
    };
}

static const struct basis_query baseline_listing = {
    "SELECT id, first_series, first_ms, last_series, last_ms, raw, temperature_raw, value"
    " FROM baseline WHERE device = ?1 AND channel = ?2 ORDER BY id",
    sizeof(struct baseline),
    fill_baseline,
};

static void fill_zero_change(sqlite3_stmt *row, void *item)
{
    *(struct zero_change *)item = (struct zero_change){
        .cut = position_from(row, 0),
        .resume = position_from(row, 2),
        .before = attitude_from(row, 4),
        .after = attitude_from(row, 6),
        .new_sensor = sqlite3_column_int(row, 8),
        .takes_edits = sqlite3_column_int(row, 9),
        .serial_only = sqlite3_column_int(row, 10),
    };
}

static const struct basis_query zero_change_listing = {
    "SELECT series_id, ts_ms, resume_series, resume_ms, before_raw, before_temperature_raw,"
    "    after_raw, after_temperature_raw, new_sensor, takes_edits, serial_only"
    " FROM zero_change WHERE device = ?1 AND channel = ?2 ORDER BY series_id, ts_ms",
    sizeof(struct zero_change),
    fill_zero_change,
};

static void fill_settings(sqlite3_stmt *row, void *item)
{
    *(struct channel_settings *)item =
        (struct channel_settings){position_from(row, 0), sql_number(row, 2), sql_number(row, 3),
                                  sensor_identity_of(sql_text(row, 4), sql_text(row, 5))};
}

static const struct basis_query settings_listing = {
    "SELECT series_id, ts_ms, length_m, coefficient, model, serial_number"
    " FROM channel_settings"
    " WHERE device = ?1 AND channel = ?2 ORDER BY id",
    sizeof(struct channel_settings),
    fill_settings,
};

/* Gives the array even on failure, which it reports in *result. Does nothing after one. */
static void *read_all(struct db *db, struct channel_name name, const struct basis_query *listing,
                      size_t *count, int *result, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    char *items = NULL;
    int r = *result;
    if (r >= 0)
        r = sql_select(db, listing->sql, SQL_ARGS(SQL_CHANNEL(name)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        char *grown = array_make_room(items, *count, listing->item_size);
        if (!grown) {
            r = error_no_memory(err);
            break;
        }
        items = grown;
        listing->fill(rows, items + (*count)++ * listing->item_size);
    }
    *result = r;
    return items;
}

int movement_basis_read(struct db *db, struct channel_name name, struct movement_basis *basis,
                        struct error *err)
{
    int r = 0;
    basis->series = read_all(db, name, &series_listing, &basis->series_count, &r, err);
    basis->baselines = read_all(db, name, &baseline_listing, &basis->baseline_count, &r, err);
    basis->zero_changes =
        read_all(db, name, &zero_change_listing, &basis->zero_change_count, &r, err);
    basis->settings = read_all(db, name, &settings_listing, &basis->settings_count, &r, err);
    return r;
}
