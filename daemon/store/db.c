#include "store/db.h"

#include <fcntl.h>

#include "store/companion.h"
#include "store/format.h"
#include "store/location.h"
#include "store/lock.h"
#include "store/read/readable/read_error.h"
#include "store/sql.h"

static int open_reading(const char *path, struct db **db, struct error *err)
{
    AUTO_DB struct db *opened = NULL;
    int64_t version = 0;

    if (faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) < 0) {
        const int code = errno;
        const struct folder folder = folder_of(path);

        if (code == ENOENT && location_is_unmounted(&folder, err))
            return -ENOENT;
        if (code == ENOENT)
            return error_set(err, -ENOENT, "it does not exist; plumbd creates it when it starts");
        if (code == EACCES)
            return error_set(err, -EACCES, "permission denied; be root, or join the group plumbd");
    }

    int r = sql_open(path, SQLITE_OPEN_READONLY, &opened, err);
    if (r >= 0)
        r = format_read_version(opened, &version, err);
    if (r < 0)
        return r;
    if (version == 0)
        return error_set(err, -ENOENT, "it is empty; plumbd fills it when it starts");
    r = format_imitate(opened, version, err);
    if (r < 0)
        return r;
    *db = TAKE(opened);
    return 0;
}

int db_open_reading(const char *path, struct db **db, struct error *err)
{
    int r = open_reading(path, db, err);

    return r < 0 ? error_prefix(err, r, "cannot read the log %s", path) : 0;
}

int db_open_writing(const char *path, struct db **db, struct error *err)
{
    AUTO_DB struct db *opened = NULL;
    /* This tells a log with a ruined header from somebody's file of another kind. */
    bool had_wal = companion_exists(path, "-wal");
    int64_t version = 0;

    int r = sql_open(path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, &opened, err);
    if (r < 0)
        return r;

    /* Closing must not write to a file that turns out to be foreign or damaged. */
    sqlite3 *handle = sql_handle(opened);
    sqlite3_db_config(handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, had_wal, NULL);

    r = format_read_version(opened, &version, err);
    if (r == -EUCLEAN && !had_wal && sqlite3_errcode(handle) == SQLITE_NOTADB)
        return error_set(err, -EMEDIUMTYPE, "it is no database; set `database` to another path");
    if (r < 0)
        return read_error_tell_apart(opened, r, err);

    /* The WAL and its index now stay for good: a user who may only read cannot create them. */
    sqlite3_db_config(handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    r = sql_script(
        opened,
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
        "PRAGMA journal_size_limit = 8000000; PRAGMA cache_size = -500;"
        /* Zeroing freed pages would write every row of the inbox a second time. */
        "PRAGMA secure_delete = OFF; PRAGMA temp_store = MEMORY;"
        /* A restored backup has no WAL until it is read, which would look like a swap. */
        "PRAGMA user_version;",
        err);
    if (r >= 0)
        r = format_migrate(opened, version, err);
    if (r < 0)
        return read_error_tell_apart(opened, r, err);
    *db = TAKE(opened);
    return 0;
}

int db_open_draft(const char *path, struct db **db, struct error *err)
{
    AUTO_DB struct db *opened = NULL;

    int r = sql_open(path ? path : ":memory:", SQLITE_OPEN_READWRITE, &opened, err);
    if (r >= 0)
        r = sql_script(opened,
                       "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                       "PRAGMA temp_store = MEMORY",
                       err);
    if (r >= 0)
        r = format_migrate(opened, 0, err);
    if (r < 0)
        return r;
    *db = TAKE(opened);
    return 0;
}

bool db_has_writer(const struct db *db)
{
    return lock_is_taken(sqlite3_db_filename(sql_handle(db), "main"));
}
