#include "store/read/catalog.h"

#include <string.h>

#include "base/text.h"
#include "store/read/column_copy.h"

void series_channels_free(struct series_channel channels[SERIES_SLOTS])
{
    for (size_t slot = 0; slot < SERIES_SLOTS; slot++) {
        free(channels[slot].name);
        free(channels[slot].unit);
    }
}

void catalog_free(struct catalog *catalog)
{
    if (!catalog)
        return;
    for (size_t i = 0; i < catalog->series_count; i++) {
        struct series *series = &catalog->series[i];
        series_channels_free(series->channels);
        free(series->device);
    }
    free(catalog->series);
    free(catalog->uuid);
    free(catalog->site);
    free(catalog->simulated);
    free(catalog);
}

static int load_identity(struct db *db, struct catalog *catalog, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT uuid, site, (SELECT detail FROM event WHERE kind = 'simulated') "
                       "FROM log",
                       NULL, &rows, err);
    if (r < 0 || (r = sql_next(db, rows, err)) < 0)
        return r;
    if (r == 0)
        return error_set(err, -EUCLEAN, "the log does not say which site it is of");
    if (!row_copy(rows, 0, &catalog->uuid) || !row_copy(rows, 1, &catalog->site) ||
        !row_copy(rows, 2, &catalog->simulated))
        return error_no_memory(err);
    return 0;
}

static int add_series(struct catalog *catalog, sqlite3_stmt *rows, struct error *err)
{
    struct series *series = ARRAY_ADD(catalog->series, catalog->series_count);
    if (!series)
        return error_no_memory(err);
    *series = (struct series){
        .id = sqlite3_column_int64(rows, 0),
        .device_id = sqlite3_column_int64(rows, 1),
        .part = sqlite3_column_int(rows, 2),
        .live = sqlite3_column_int(rows, 15),
        .awaited = sqlite3_column_int(rows, 16),
        .interval_ms = MAX(sqlite3_column_int64(rows, 3), 1),
        .first_ms = sqlite3_column_int64(rows, 4),
        .last_ms = sqlite3_column_int64(rows, 5),
    };
    return row_copy(rows, 6, &series->device) ? 0 : error_no_memory(err);
}

static int add_channel(struct series *series, sqlite3_stmt *rows, struct error *err)
{
    int slot = sqlite3_column_int(rows, 7);
    if (slot < 0 || slot >= SERIES_SLOTS)
        return error_set(err, -EUCLEAN, "the log has a channel in slot %d", slot);

    struct series_channel *channel = &series->channels[slot];
    channel->calibration =
        (struct calibration){sql_number(rows, 10), sql_number(rows, 11), sql_number(rows, 12)};
    channel->labelled = sqlite3_column_int(rows, 13);
    channel->slow = sqlite3_column_int(rows, 14);
    if (!row_copy(rows, 8, &channel->name) || !row_copy(rows, 9, &channel->unit))
        return error_no_memory(err);
    return 0;
}

/* One statement is one snapshot, so the ends of a poll's series agree. */
static int load_series(struct db *db, const char *device, struct catalog *catalog,
                       struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(
        db,
        "SELECT s.id, s.device_id, s.part, s.interval_ms, s.first_ms, e.last_ms,"
        " c.device, c.slot, c.name, c.unit, c.multiplier, c.addend, c.divisor,"
        " c.labelled, c.slow, (SELECT configured FROM device WHERE id = s.device_id)"
        "  AND s.id = (SELECT max(id) FROM series WHERE device_id = s.device_id AND part = s.part),"
        " s.id IN private_awaited_series "
        "FROM channel c CROSS JOIN series s ON s.id = c.series_id"
        " CROSS JOIN series_end e ON e.series_id = s.id "
        "WHERE ?1 IS NULL OR c.device = ?1 ORDER BY c.series_id, c.slot",
        SQL_ARGS(SQL_STR(device)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        size_t count = catalog->series_count;
        if (count == 0 || catalog->series[count - 1].id != sqlite3_column_int64(rows, 0))
            r = add_series(catalog, rows, err);
        if (r >= 0)
            r = add_channel(&catalog->series[catalog->series_count - 1], rows, err);
    }
    return r;
}

int catalog_load(struct db *db, const char *device, struct catalog **catalog, struct error *err)
{
    AUTO_CATALOG struct catalog *loaded = calloc(1, sizeof(*loaded));
    if (!loaded)
        return error_no_memory(err);
    int r = load_identity(db, loaded, err);
    if (r < 0 || (r = load_series(db, device, loaded, err)) < 0)
        return r;
    *catalog = TAKE(loaded);
    return 0;
}

static int compare_id(const void *key, const void *member)
{
    int64_t id = *(const int64_t *)key;
    const struct series *series = member;
    return (id > series->id) - (id < series->id);
}

const struct series *catalog_series(const struct catalog *catalog, int64_t id)
{
    if (catalog->series_count == 0)
        return NULL;
    return bsearch(&id, catalog->series, catalog->series_count, sizeof(struct series), compare_id);
}

int series_slot(const struct series *series, const char *device, const char *channel)
{
    if (strcmp(series->device, device) != 0)
        return -1;
    for (int slot = 0; slot < SERIES_SLOTS; slot++)
        if (text_equal(series->channels[slot].name, channel))
            return slot;
    return -1;
}

int catalog_settled_ms(struct db *db, const char *device, int64_t *settled_ms, struct error *err)
{
    int64_t due_ms = INT64_MAX;
    int r = 0;
    if (db_has_writer(db))
        r = sql_get_int(db,
                        "SELECT min(due_ms) FROM progress JOIN device ON id = device_id "
                        "WHERE configured AND (?1 IS NULL OR name = ?1)",
                        SQL_ARGS(SQL_STR(device)), &due_ms, err);
    if (r < 0)
        return r;
    *settled_ms = due_ms;
    return 0;
}

int catalog_extent(struct db *db, const char *device, struct period *extent, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(
        db,
        "SELECT min(first_ms), ifnull(max(last_ms) FILTER (WHERE configured), max(last_ms)) + 1 "
        "FROM device JOIN ("
        " SELECT device_id, min(first_ms) AS first_ms, NULL AS last_ms FROM series GROUP BY 1"
        " UNION ALL SELECT device_id, min(start_ms), NULL FROM outage GROUP BY 1"
        " UNION ALL SELECT device_id, NULL, due_ms - interval_ms FROM progress"
        " UNION ALL SELECT device_id, NULL, last_ms FROM series JOIN series_end ON series_id = id"
        "  WHERE id IN (SELECT max(id) FROM series WHERE part = 0 GROUP BY device_id)"
        ") ON device_id = id WHERE ?1 IS NULL OR name = ?1",
        SQL_ARGS(SQL_STR(device)), &rows, err);
    if (r < 0 || (r = sql_next(db, rows, err)) < 0)
        return r;
    *extent = (struct period){0};
    if (r > 0 && !sql_is_null(rows, 0) && !sql_is_null(rows, 1))
        *extent = (struct period){sqlite3_column_int64(rows, 0), sqlite3_column_int64(rows, 1)};
    return 0;
}

int catalog_check_device(struct db *db, const char *device, struct error *err)
{
    struct suggestion suggestion = {.word = device};
    char nearest[SITE_MAX_NAME + 1] = "";
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, "SELECT name FROM device", NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const char *name = sql_text(rows, 0);
        if (text_equal(name, device))
            return 0;
        suggestion_offer(&suggestion, name);
        if (suggestion.best == name) {
            text_copy(nearest, sizeof(nearest), name);
            suggestion.best = nearest;
        }
    }
    if (r < 0)
        return r;
    if (suggestion.best)
        return error_set(err, -ENOENT, "the log has no device '%s'; did you mean '%s'?", device,
                         nearest);
    return error_set(err, -ENOENT, "the log has no device '%s'; `plumbctl latest` lists them",
                     device);
}
