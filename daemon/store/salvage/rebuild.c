#include "store/salvage/rebuild.h"

#include <sys/stat.h>

#include "base/atomic_file.h"
#include "base/text.h"
#include "store/companion.h"
#include "store/salvage/basis_file.h"
#include "store/salvage/readings_copy.h"
#include "store/salvage/salvage.h"
#include "store/salvage/table_copy.h"
#include "store/sql.h"
#include "store/tables/events.h"
#include "store/tables/outage_sql.h"
#include "store/tables/segments.h"

#define REBUILT_SUFFIX "-rebuilt"

/* Enough for a change of zero to be measured before the rest of a series is back. */
#define NEWEST_POLLS 200

struct rebuilding {
    struct source_db *source;
    struct db *db;
    bool lean; /* there is no room for the tables that grow */
    bool lost_progress, lost_outages, lost_baselines;
};

/* With the basis's, these are all the tables but for the readings, what is worked out, and
 * the record of this damage. */
static const char *const growing_tables[] = {"event",         "outage",      "alarm", "pace_change",
                                             "changed_range", "moved_event", NULL};

/* Whatever was lost, no row may be left that a new row would clash with, or be taken for. */
static const char reconcile_sql[] =
    "INSERT OR IGNORE INTO log (id, uuid, site) VALUES (1, lower(hex(randomblob(16))), '');"
    "UPDATE log SET rebuild = NULL;"
    "INSERT OR IGNORE INTO device (id, name, bus, model)"
    "  SELECT device_id, device, '', '' FROM series JOIN channel ON series_id = id;"
    "UPDATE device SET known_serial_number = ifnull(known_serial_number, serial_number);"
    "DELETE FROM series WHERE device_id NOT IN (SELECT id FROM device);"
    "DELETE FROM progress WHERE device_id NOT IN (SELECT id FROM device);"
    "DELETE FROM outage WHERE device_id NOT IN (SELECT id FROM device);"
    "DELETE FROM downtime WHERE outage_id NOT IN (SELECT id FROM outage);"
    "DELETE FROM moved_event WHERE event_id NOT IN (SELECT id FROM event);"
    "DELETE FROM channel WHERE series_id NOT IN (SELECT id FROM series);"
    "DELETE FROM series_end WHERE series_id NOT IN (SELECT id FROM series);"
    "DELETE FROM pace_change WHERE series_id NOT IN (SELECT id FROM series);"
    "DELETE FROM salvage_series WHERE series_id NOT IN (SELECT id FROM series)"
    "  OR salvage_id NOT IN (SELECT id FROM salvage);"
    "INSERT OR IGNORE INTO series_end (series_id, last_ms) SELECT id, first_ms FROM series;";

/* The basis's copy of `progress` is old. */
static const char catch_up_sql[] =
    "UPDATE progress SET due_ms = max(due_ms, ifnull("
    "  (SELECT ifnull(end_ms, start_ms + missed * ifnull(o.interval_ms, progress.interval_ms))"
    "   FROM outage o WHERE o.device_id = progress.device_id ORDER BY start_ms DESC LIMIT 1), 0))";

/* A running daemon forgets its open outages, since it cannot know that they were readable. */
static const char close_outages_sql[] =
    "UPDATE outage SET revision = " OUTAGE_NEXT_REVISION ", end_ms = max(start_ms,"
    "  ifnull((SELECT due_ms FROM progress p WHERE p.device_id = outage.device_id), 0))"
    " WHERE end_ms IS NULL";

static int copy_tables(struct rebuilding *rebuilding, const char *const *tables, struct error *err)
{
    for (const char *const *table = tables; *table; table++) {
        const int r = table_copy(rebuilding->source, *table, rebuilding->db, err);
        if (r < 0)
            return r;
        rebuilding->lost_progress |= r > 0 && text_equal(*table, "progress");
        rebuilding->lost_outages |= r > 0 && text_equal(*table, "outage");
        rebuilding->lost_baselines |=
            r > 0 && !rebuilding->source->basis &&
            (text_equal(*table, "baseline") || text_equal(*table, "zero_change"));
    }
    return 0;
}

static int copy_all_tables(struct rebuilding *rebuilding, struct error *err)
{
    struct db *basis = rebuilding->source->basis;

    int r = sql_script(rebuilding->db, "DELETE FROM log", err);
    if (r >= 0)
        r = copy_tables(rebuilding, basis_tables, err);
    if (r >= 0 && !rebuilding->lean)
        r = copy_tables(rebuilding, growing_tables, err);
    else if (r >= 0 && basis)
        r = table_copy_from_basis(basis, "alarm", rebuilding->db, err);
    rebuilding->lost_outages |= rebuilding->lean;
    return r < 0 ? r : sql_script(rebuilding->db, reconcile_sql, err);
}

static int update_segments(struct db *db, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, "SELECT DISTINCT device, channel FROM baseline", NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0)
        r = segments_update(db, (struct channel_name){sql_text(rows, 0), sql_text(rows, 1)}, err);
    return r;
}

/* Of each series that was being written. Either of the two tables that say where it ends may have
 * come from the basis, and be old. */
static int copy_newest(struct rebuilding *rebuilding, struct readings_copy *copy, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(copy->db,
                       "WITH live AS MATERIALIZED (SELECT max(id) AS id, s.interval_ms, last_ms,"
                       "     due_ms FROM series s JOIN series_end ON series_id = id"
                       "   LEFT JOIN progress USING (device_id) GROUP BY device_id, part)"
                       " SELECT id, last_ms - ?1 * interval_ms FROM live UNION"
                       " SELECT id, due_ms - ?1 * interval_ms FROM live WHERE due_ms > last_ms",
                       SQL_ARGS(SQL_INT(NEWEST_POLLS)), &rows, err);
    while (r >= 0 && (r = sql_next(copy->db, rows, err)) > 0) {
        const int64_t id = sqlite3_column_int64(rows, 0);
        struct series_copy series = {
            .series_id = id, .source_id = id, .next_ms = sqlite3_column_int64(rows, 1)};

        r = readings_copy_history(copy, &series, 2 * NEWEST_POLLS, err);
        if (r >= 0)
            r = readings_copy_extend(copy->db, id, rebuilding->lost_progress, err);
    }
    return r;
}

static int start_salvage(struct rebuilding *rebuilding, const char *kept, struct error *err)
{
    struct db *db = rebuilding->db;
    struct readings_copy copy = {.source = rebuilding->source, .db = db, .same_ids = true};
    int64_t id = 0;

    int r = sql_insert(db, "INSERT INTO salvage (file, rebuilt, lost_outages) VALUES (?1, 1, ?2)",
                       SQL_ARGS(SQL_STR(kept), SQL_INT(rebuilding->lost_outages)), &id, err);
    if (r >= 0)
        r = sql_run(
            db,
            "INSERT INTO salvage_series (salvage_id, series_id, source_id, next_ms, last_ms)"
            " SELECT ?1, id, id, first_ms, last_ms"
            " FROM series JOIN series_end ON series_id = id",
            SQL_ARGS(SQL_INT(id)), err);
    if (r >= 0)
        r = salvage_begin(&copy, id, err);
    if (r < 0)
        return r;

    copy.added = 0;
    r = copy_newest(rebuilding, &copy, err);
    if (r >= 0)
        r = sql_run(db, "UPDATE salvage SET added = added + ?2 WHERE id = ?1",
                    SQL_ARGS(SQL_INT(id), SQL_INT(copy.added)), err);
    return r;
}

static int record_damage(const struct rebuilding *rebuilding, const char *why, const char *kept,
                         struct error *err)
{
    struct error note;

    error_write(&note, "the log was damaged (%s); it is kept as %s, and a new one was begun %s",
                why, kept,
                rebuilding->lost_baselines
                    ? "from what was readable; some baselines may be lost, so check them"
                    : "with the same baselines and alarms");
    const int r =
        sql_run(rebuilding->db, "UPDATE log SET damage = ?1", SQL_ARGS(SQL_STR(note.text)), err);
    return r < 0 ? r
                 : event_emit(db_events(rebuilding->db), (struct event){.kind = EVENT_LOG_DAMAGED},
                              err, "%s", note.text);
}

static int fill(struct rebuilding *rebuilding, const char *why, const char *kept, struct error *err)
{
    struct db *db = rebuilding->db;

    int r = db_begin(db, err);
    if (r >= 0)
        r = copy_all_tables(rebuilding, err);
    if (r >= 0)
        r = start_salvage(rebuilding, kept, err);
    if (r >= 0 && rebuilding->lost_progress)
        r = sql_script(db, catch_up_sql, err);
    if (r >= 0)
        r = sql_script(db, close_outages_sql, err);
    if (r >= 0)
        r = update_segments(db, err);
    if (r >= 0)
        r = record_damage(rebuilding, why, kept, err);
    return r < 0 ? r : db_commit(db, err);
}

static int write_file(struct rebuilding rebuilding, const char *path, const char *why,
                      struct error *err)
{
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;
    struct stat damaged;

    if (stat(path, &damaged) < 0)
        return error_errno(err, -errno, "cannot read %s", path);
    int r = atomic_file_open_own(companion(path, REBUILT_SUFFIX).text,
                                 companion(path, REBUILT_SUFFIX ".new").text,
                                 damaged.st_mode & DEFFILEMODE, &file, err);
    if (r >= 0)
        r = db_open_draft(atomic_file_path(file), &rebuilding.db, err);
    if (r >= 0)
        r = fill(&rebuilding, why, companion_unused(path, "damaged").text, err);
    db_close(rebuilding.db);
    return r < 0 ? r : atomic_file_commit(file, err);
}

int rebuild_write(const char *path, const char *why, struct error *err)
{
    AUTO_SOURCE_DB struct source_db *source = NULL;

    int r = source_db_open(path, PAGE_FILE_WHOLE_WAL, &source, err);
    if (r >= 0)
        r = write_file((struct rebuilding){.source = source}, path, why, err);
    if (r == -ENOSPC)
        r = write_file((struct rebuilding){.source = source, .lean = true}, path, why, err);
    return r;
}

static int read_kept_name(const char *rebuilt, char **kept, struct error *err)
{
    AUTO_DB struct db *db = NULL;

    int r = sql_open(rebuilt, SQLITE_OPEN_READONLY, &db, err);
    if (r >= 0)
        r = sql_get_text(db, "SELECT file FROM salvage ORDER BY id DESC LIMIT 1", NULL, kept, err);
    return r == 0 ? error_set(err, -EUCLEAN, "it names no file") : r;
}

int rebuild_put_in_place(const char *path, struct error *err)
{
    /* The database goes last: until then, its name still leads to its companions. */
    static const char *const suffixes[] = {"-shm", "-wal", BASIS_SUFFIX, "", NULL};
    const struct companion_path real = companion(path, "");
    const struct companion_path rebuilt = companion(path, REBUILT_SUFFIX);
    AUTO_FREE char *kept = NULL;

    if (access(rebuilt.text, F_OK) < 0)
        return 0;
    int r = read_kept_name(rebuilt.text, &kept, err);
    /* It is damaged too, or the damaged one has gone and somebody has put another there. */
    if (r == -EUCLEAN || (r >= 0 && access(kept, F_OK) == 0 && access(real.text, F_OK) == 0))
        return unlink(rebuilt.text) == 0
                   ? 0
                   : error_errno(err, -errno, "cannot delete %s", rebuilt.text);
    if (r >= 0)
        r = companion_move(real.text, kept, suffixes, err);
    if (r >= 0 && rename(rebuilt.text, real.text) < 0)
        r = error_errno(err, -errno, "cannot rename %s", rebuilt.text);
    if (r >= 0)
        r = atomic_file_sync_name(real.text, err);
    return r < 0 ? r : 1;
}

int rebuild_request(struct db *db, const char *why, struct error *err)
{
    const int r = sql_run(db, "UPDATE log SET rebuild = ?1", SQL_ARGS(SQL_STR(why)), err);
    return MIN(r, 0);
}

int rebuild_in_memory(const char *path, struct db **db, struct error *err)
{
    AUTO_DB struct db *basis = NULL;
    AUTO_DB struct db *made = NULL;

    int r = basis_file_open(path, &basis, err);
    if (r >= 0)
        r = db_open_draft(NULL, &made, err);
    for (const char *const *table = basis_tables; r >= 0 && *table; table++)
        r = table_copy_from_basis(basis, *table, made, err);
    if (r >= 0)
        r = table_copy_from_basis(basis, "alarm", made, err);
    /* It is too old to say when a device last answered. */
    if (r >= 0)
        r = sql_script(made, "DELETE FROM series_end", err);
    if (r < 0)
        return r;
    *db = TAKE(made);
    return 0;
}
