#include "store/salvage/salvage_file.h"

#include <sys/stat.h>

#include "base/text.h"
#include "store/format.h"
#include "store/salvage/rebuild.h"
#include "store/salvage/salvage.h"
#include "store/salvage/table_copy.h"
#include "store/sql.h"
#include "store/write/merge.h"

#define BELOW_ALL(table) "(SELECT min(ifnull(min(id), 0), 0) - 1 FROM " table ")"

/* What a series holds, whatever its id is. */
#define CHANNELS_OF_SERIES                                                                         \
    "(SELECT group_concat(format('%d %s %Q %Q %!.17g %!.17g %!.17g', slot, device, name, unit,"    \
    "    multiplier, addend, divisor)) FROM channel WHERE series_id = s.id)"

struct listing {
    struct db *db;
    struct db *catalog; /* the file's small tables, in memory */
    int64_t salvage_id;
    bool same_log;
};

static int read_catalog(struct source_db *source, struct db *catalog, struct error *err)
{
    static const char *const tables[] = {"log", "device", "series", "series_end", "channel"};

    int r = sql_script(catalog, "DELETE FROM log", err);
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(tables); i++)
        r = table_copy(source, tables[i], catalog, err);
    return MIN(r, 0);
}

static int check_origin(struct listing *listing, const struct site *site, struct error *err)
{
    AUTO_FREE char *name = NULL;
    AUTO_FREE char *uuid = NULL;
    int64_t id;

    int r = sql_get_text(listing->catalog, "SELECT site FROM log", NULL, &name, err);
    if (r >= 0)
        r = sql_get_text(listing->catalog, "SELECT uuid FROM log", NULL, &uuid, err);
    if (r >= 0)
        r = sql_get_int(listing->db, "SELECT id FROM log WHERE uuid = ?1", SQL_ARGS(SQL_STR(uuid)),
                        &id, err);
    listing->same_log = r > 0;
    if (r == 0 && name && !text_equal(name, site->name))
        return error_set(err, -EINVAL, "it is of the site %s, and this is %s", name, site->name);
    return MIN(r, 0);
}

/* The columns of the query in list_all_series(). */
enum {
    SERIES_ID,
    SERIES_FIRST_MS,
    SERIES_LAST_MS,
    SERIES_CHANNELS,
    SERIES_DEVICE,
    SERIES_BUS,
    SERIES_MODEL,
    SERIES_PART,
    SERIES_INTERVAL_MS,
    SERIES_SHIFT_MS,
};

static int add_channels(const struct listing *listing, int64_t source_id, int64_t id,
                        struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(listing->catalog,
                       "SELECT slot, device, name, unit, multiplier, addend, divisor, labelled,"
                       " slow, formula FROM channel WHERE series_id = ?1",
                       SQL_ARGS(SQL_INT(source_id)), &rows, err);
    while (r >= 0 && (r = sql_next(listing->catalog, rows, err)) > 0)
        r = sql_run(listing->db,
                    "INSERT INTO channel (series_id, slot, device, name, unit, multiplier, addend,"
                    " divisor, labelled, slow, formula) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                    SQL_ARGS(SQL_INT(id), SQL_INT(sqlite3_column_int(rows, 0)),
                             SQL_STR(sql_text(rows, 1)), SQL_STR(sql_text(rows, 2)),
                             SQL_STR(sql_text(rows, 3)), SQL_NUM(sql_number(rows, 4)),
                             SQL_NUM(sql_number(rows, 5)), SQL_NUM(sql_number(rows, 6)),
                             SQL_INT(sqlite3_column_int(rows, 7)),
                             SQL_INT(sqlite3_column_int(rows, 8)), SQL_STR(sql_text(rows, 9))),
                    err);
    return r;
}

static int add_series(const struct listing *listing, sqlite3_stmt *series, int64_t *id,
                      struct error *err)
{
    const struct sql_value device = SQL_STR(sql_text(series, SERIES_DEVICE));
    const struct sql_value first_ms = SQL_INT(sqlite3_column_int64(series, SERIES_FIRST_MS));

    int r =
        sql_run(listing->db,
                "INSERT OR IGNORE INTO device (name, bus, model, configured) VALUES (?, ?, ?, 0)",
                SQL_ARGS(device, SQL_STR(sql_text(series, SERIES_BUS)),
                         SQL_STR(sql_text(series, SERIES_MODEL))),
                err);
    if (r >= 0)
        r = sql_insert(listing->db,
                       "INSERT INTO series (id, device_id, part, zeroing, interval_ms, first_ms)"
                       " SELECT " BELOW_ALL("series") ", id, ?2, zeroing, ?3, ?4"
                                                      " FROM device WHERE name = ?1",
                       SQL_ARGS(device, SQL_INT(sqlite3_column_int64(series, SERIES_PART)),
                                SQL_INT(sqlite3_column_int64(series, SERIES_INTERVAL_MS)),
                                first_ms),
                       id, err);
    if (r >= 0)
        r = sql_run(listing->db, "INSERT INTO series_end (series_id, last_ms) VALUES (?1, ?2)",
                    SQL_ARGS(SQL_INT(*id), first_ms), err);
    return r < 0 ? r : add_channels(listing, sqlite3_column_int64(series, SERIES_ID), *id, err);
}

static int list_series(const struct listing *listing, sqlite3_stmt *series, struct error *err)
{
    const struct sql_value first_ms = SQL_INT(sqlite3_column_int64(series, SERIES_FIRST_MS));
    const struct sql_value source_id = SQL_INT(sqlite3_column_int64(series, SERIES_ID));
    int64_t id = 0;

    int r = sql_get_int(listing->db,
                        "SELECT s.id FROM device d CROSS JOIN series s ON s.device_id = d.id"
                        " WHERE d.name = ?1 AND s.first_ms = ?2 AND " CHANNELS_OF_SERIES " = ?3"
                        " ORDER BY s.id = ?4 DESC",
                        SQL_ARGS(SQL_STR(sql_text(series, SERIES_DEVICE)), first_ms,
                                 SQL_STR(sql_text(series, SERIES_CHANNELS)), source_id),
                        &id, err);
    /* The database has given it its true times since, and the file has the wrong ones. */
    if (r == 0 && listing->same_log &&
        (r = sql_get_int(
             listing->db,
             "SELECT id FROM series WHERE id = ?1 AND shift_ms <> ?3"
             " AND first_ms - shift_ms = ?2 - ?3",
             SQL_ARGS(source_id, first_ms, SQL_INT(sqlite3_column_int64(series, SERIES_SHIFT_MS))),
             &id, err)) != 0)
        return r;
    if (r == 0)
        r = add_series(listing, series, &id, err);
    if (r >= 0)
        r = sql_run(listing->db,
                    "INSERT OR IGNORE INTO salvage_series (salvage_id, series_id, source_id,"
                    " next_ms, last_ms) VALUES (?, ?, ?, ?, ?)",
                    SQL_ARGS(SQL_INT(listing->salvage_id), SQL_INT(id), source_id, first_ms,
                             SQL_INT(sqlite3_column_int64(series, SERIES_LAST_MS))),
                    err);
    return r < 0 ? r : 1;
}

/* The newest first, since each new one goes below the others. */
static int list_all_series(const struct listing *listing, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int count = 0;

    int r = sql_select(listing->catalog,
                       "SELECT s.id, first_ms, ifnull(last_ms, first_ms), " CHANNELS_OF_SERIES ","
                       "    c.device, ifnull(bus, ''), ifnull(model, ''), part, interval_ms,"
                       "    shift_ms"
                       " FROM series s JOIN channel c ON c.series_id = s.id AND c.slot = 0"
                       " LEFT JOIN series_end e ON e.series_id = s.id"
                       " LEFT JOIN device d ON d.id = s.device_id ORDER BY s.id DESC",
                       NULL, &rows, err);
    for (; r >= 0 && (r = sql_next(listing->catalog, rows, err)) > 0; count++)
        r = list_series(listing, rows, err);
    if (r >= 0 && count == 0)
        return error_set(err, -EINVAL, "it has no readings, or none whose channels can be told");
    return r;
}

/* Binds fields of the row from ?1 on, and `text`, if there is any, in place of the first. */
static int insert_fields(struct db *db, const char *sql, const struct table_row *row,
                         const char *text, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *insert = NULL;

    int r = sql_select(db, sql, NULL, &insert, err);
    for (int i = 1; r >= 0 && i <= sqlite3_bind_parameter_count(insert); i++)
        table_row_bind(row, (size_t)i, insert, i);
    if (r >= 0 && text)
        sqlite3_bind_text(insert, 1, text, -1, SQLITE_STATIC);
    if (r >= 0)
        r = sql_next(db, insert, err);
    return MIN(r, 0);
}

/* With ids below zero, like the series, so that no destination is sent them again. */
static int take_event(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    const struct listing *listing = walk->context;

    return insert_fields(listing->db,
                         "INSERT OR IGNORE INTO event SELECT " BELOW_ALL(
                             "event") ", ?1, ?2, ?3, ?4"
                                      " WHERE NOT EXISTS (SELECT 1 FROM event WHERE ts_ms = ?1"
                                      "     AND device IS ?2 AND kind = ?3 AND detail = ?4)",
                         row, NULL, err);
}

/* Only where the database has no outage of its own. */
static int take_outage(struct table_walk *walk, const struct table_row *row, struct error *err)
{
    const struct listing *listing = walk->context;
    AUTO_FREE char *device = NULL;
    int64_t device_id = 0;

    table_row_integer(row, 1, &device_id);
    const int r = sql_get_text(listing->catalog, "SELECT name FROM device WHERE id = ?1",
                               SQL_ARGS(SQL_INT(device_id)), &device, err);
    if (r <= 0)
        return r;
    return insert_fields(
        listing->db,
        "INSERT OR IGNORE INTO outage (id, device_id, start_ms, end_ms, cause, missed, detail,"
        "    revision) SELECT " BELOW_ALL(
            "outage") ", d.id, ?2, ?3, ?4, ?5, ?6, 0 FROM device d"
                      " WHERE d.name = ?1 AND ?3 > ?2 AND NOT EXISTS (SELECT 1 FROM outage o"
                      "     WHERE o.device_id = d.id AND (o.end_ms > ?2 OR o.end_ms IS NULL) AND "
                      "o.start_ms < ?3)",
        row, device, err);
}

static int check_format(const struct source_db *source, struct error *err)
{
    const uint32_t version = big_endian(source->header + HEADER_USER_VERSION, 4);

    if (source_db_root_page(source, "history") == 0 && source_db_root_page(source, "inbox") == 0)
        return error_set(err, -EINVAL, "it is no plumbd database, or none of its tables is found");
    if (version > FORMAT_VERSION && !source->basis &&
        big_endian(source->header + HEADER_APPLICATION_ID, 4) == FORMAT_APPLICATION_ID)
        return error_set(err, -EINVAL, "its format is version %u; upgrade plumbd", version);
    return 0;
}

static int start(struct source_db *source, struct listing *listing, const struct site *site,
                 const char *path, struct error *err)
{
    CLEANUP(readings_copy_clear) struct readings_copy copy = {.source = source, .db = listing->db};
    struct table_walk events = {.take = take_event, .context = listing};
    struct table_walk outages = {.take = take_outage, .context = listing};

    int r = read_catalog(source, listing->catalog, err);
    if (r >= 0)
        r = check_origin(listing, site, err);
    /* A row that waits in the inbox would be added to `history` a second time. */
    if (r >= 0)
        r = merge_inbox(listing->db, err);
    if (r >= 0)
        r = sql_insert(listing->db, "INSERT INTO salvage (file, rebuilt) VALUES (?1, 0)",
                       SQL_ARGS(SQL_STR(path)), &listing->salvage_id, err);
    if (r >= 0)
        r = list_all_series(listing, err);
    if (r >= 0)
        r = source_db_walk(source, "event", &events, err);
    if (r >= 0)
        r = source_db_walk(source, "outage", &outages, err);
    if (r >= 0)
        r = readings_copy_labels(&copy, err);
    return r < 0 ? r : salvage_begin(&copy, listing->salvage_id, err);
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;

    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static int request_rebuild(struct db *db, int64_t *id, struct error *err)
{
    const int r = sql_get_int(db, "SELECT ifnull(max(id), 0) + 1 FROM salvage", NULL, id, err);
    return r < 0 ? r : rebuild_request(db, "`plumbctl salvage` was given for it", err);
}

int salvage_file(struct db *db, const struct site *site, const char *path, int64_t *id,
                 struct error *err)
{
    AUTO_SOURCE_DB struct source_db *source = NULL;
    AUTO_DB struct db *catalog = NULL;

    if (is_same_file(path, site->database))
        return request_rebuild(db, id, err);

    int r = source_db_open(path, PAGE_FILE_WHOLE_WAL, &source, err);
    if (r == -ENOENT || r == -EACCES)
        text_append(err->text, sizeof(err->text),
                    "; the service must be able to read it, so put it beside %s", site->database);
    if (r < 0)
        return r;
    r = check_format(source, err);
    if (r >= 0)
        r = db_open_draft(NULL, &catalog, err);

    struct listing listing = {.db = db, .catalog = catalog};
    if (r >= 0)
        r = start(source, &listing, site, path, err);
    if (r < 0)
        return error_prefix(err, r, "cannot salvage %s", path);
    *id = listing.salvage_id;
    return 0;
}
