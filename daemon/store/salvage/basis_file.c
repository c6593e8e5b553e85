#include "store/salvage/basis_file.h"

#include <string.h>

#include "base/atomic_file.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "store/companion.h"
#include "store/read/unsent/digest.h"
#include "store/sql.h"

/* An alarm that flaps must not wear the card out. */
#define ALARMS_EVERY_US (10 * US_PER_S)
#define RETRY_US (60 * US_PER_S)

/* clang-format off */
/* A change to one of these calls for a new file. */
#define QUIET_TABLES(TABLE)                                                                        \
    TABLE("device") TABLE("former_name") TABLE("series") TABLE("channel") TABLE("label")           \
    TABLE("baseline") TABLE("zero_change") TABLE("channel_settings") TABLE("link") TABLE("shelf")  \
    TABLE("configured_value") TABLE("clock_setting") TABLE("downtime") TABLE("import")             \
    TABLE("exclusion")
#define NAME(table) table,
#define CONTENTS(table) "SELECT * FROM main." table,

const char *const basis_tables[] = {
    QUIET_TABLES(NAME)
    "log", "progress", "series_end", "alarm_memory", "salvage", "salvage_series", NULL,
};

static const char *const content_queries[] = {
    QUIET_TABLES(CONTENTS)
    "SELECT id, raised_ms, acknowledged_ms FROM alarm WHERE cleared_ms IS NULL",
    "SELECT id, finished_ms FROM salvage",
    "SELECT site, damage FROM log",
};
/* clang-format on */

/* A change to one of these is not worth a look. A rebuild works around an old copy of them. */
static const char *const busy_tables[] = {"progress", "series_end", "outage",
                                          "event",    "log",        "salvage"};

static void note_change(void *context, int operation, const char *schema, const char *table,
                        sqlite3_int64 rowid)
{
    struct basis_file *basis = context;
    (void)operation, (void)schema, (void)rowid;

    for (size_t i = 0; i < ARRAY_SIZE(busy_tables); i++)
        if (strcmp(table, busy_tables[i]) == 0)
            return;
    *(strcmp(table, "alarm") == 0 ? &basis->alarms_changed : &basis->stale) = true;
}

void basis_file_watch(struct basis_file *basis, struct db *db)
{
    *basis = (struct basis_file){.stale = true};
    sqlite3_update_hook(sql_handle(db), note_change, basis);
}

static int copy_tables(struct db *db, struct error *err)
{
    for (const char *const *table = basis_tables; *table; table++) {
        char sql[160];

        snprintf(sql, sizeof(sql), "CREATE TABLE basis.%s AS SELECT * FROM main.%s", *table,
                 *table);
        const int r = sql_script(db, sql, err);
        if (r < 0)
            return r;
    }
    return sql_script(
        db,
        "CREATE TABLE basis.alarm AS SELECT * FROM main.alarm WHERE cleared_ms IS NULL;"
        "CREATE TABLE basis.basis_schema AS SELECT name, rootpage, sql FROM main.sqlite_schema;"
        "CREATE TABLE basis.basis_header AS"
        " SELECT * FROM pragma_user_version, pragma_schema_version",
        err);
}

static int fill(struct db *db, const char *draft, struct error *err)
{
    int r = sql_run(db, "ATTACH ?1 AS basis", SQL_ARGS(SQL_STR(draft)), err);
    if (r < 0)
        return r;

    /* A draft that fails is thrown away, so it needs no journal. */
    r = sql_script(db,
                   "PRAGMA basis.page_size = 1024; PRAGMA basis.journal_mode = OFF;"
                   "PRAGMA basis.synchronous = OFF; PRAGMA basis.cache_size = 50; BEGIN",
                   err);
    if (r >= 0)
        r = copy_tables(db, err);
    if (r >= 0)
        r = db_commit(db, err);
    db_rollback(db);
    sqlite3_exec(sql_handle(db), "DETACH basis", NULL, NULL, NULL);
    return r;
}

static int write_file(struct db *db, const char *path, struct error *err)
{
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;

    int r = atomic_file_open_own(companion(path, BASIS_SUFFIX).text,
                                 companion(path, BASIS_SUFFIX ".new").text, 0640, &file, err);
    if (r >= 0)
        r = fill(db, atomic_file_path(file), err);
    return r < 0 ? r : atomic_file_commit(file, err);
}

static int update(struct basis_file *basis, struct db *db, const char *path, struct error *err)
{
    uint64_t digest = HASH_START;

    for (size_t i = 0; i < ARRAY_SIZE(content_queries); i++) {
        int64_t part;
        const int r = digest_query(db, content_queries[i], NULL, &part, err);
        if (r < 0)
            return r;
        digest = hash_number(digest, (double)part);
    }
    if (digest != basis->digest) {
        const int r = write_file(db, path, err);
        if (r < 0)
            return r;
    }
    if (basis->alarms_changed)
        basis->alarms_due_us = clock_now_us() + ALARMS_EVERY_US;
    basis->digest = digest;
    basis->stale = basis->alarms_changed = false;
    return 0;
}

void basis_file_update(struct basis_file *basis, struct db *db, const char *path)
{
    struct error err;

    if (!basis->stale && !(basis->alarms_changed && clock_now_us() >= basis->alarms_due_us))
        return;
    if (basis->failure < 0 && clock_now_us() < basis->retry_us)
        return;

    const int r = update(basis, db, path, &err);
    if (r < 0 && basis->failure == 0)
        log_error("cannot keep a second copy of the baselines in %s, and will keep trying: %s",
                  companion(path, BASIS_SUFFIX).text, err.text);
    basis->failure = r;
    basis->retry_us = clock_now_us() + RETRY_US;
}

void basis_file_finish(struct basis_file *basis, struct db *db, const char *path)
{
    basis->stale = true;
    basis->digest = 0;
    basis_file_update(basis, db, path);
}

int basis_file_open(const char *path, struct db **basis, struct error *err)
{
    AUTO_DB struct db *opened = NULL;
    int64_t sound = 0;

    int r = sql_open(companion(path, BASIS_SUFFIX).text, SQLITE_OPEN_READONLY, &opened, err);
    if (r >= 0)
        r = sql_get_int(opened, "SELECT quick_check = 'ok' FROM pragma_quick_check, basis_header",
                        NULL, &sound, err);
    if (r < 0)
        return r;
    if (!sound)
        return error_set(err, -EUCLEAN, "it is damaged");
    *basis = TAKE(opened);
    return 0;
}
