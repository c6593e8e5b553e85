#include "store/read/backup.h"

#include "store/read/integrity.h"
#include "store/read/readable/copy.h"
#include "store/read/readable/read_error.h"
#include "store/sql.h"

#define PAGES_PER_STEP 1024

typedef int copy_method(struct db *db, struct db *copy, const struct progress *progress,
                        struct error *err);

int backup_size(struct db *db, int64_t *bytes, struct error *err)
{
    int r =
        sql_get_int(db, "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size",
                    NULL, bytes, err);
    return MIN(r, 0);
}

static int copy_pages(struct db *db, struct db *copy, const struct progress *progress,
                      struct error *err)
{
    sqlite3_backup *backup = sqlite3_backup_init(sql_handle(copy), "main", sql_handle(db), "main");
    if (!backup)
        return sql_fail(copy, sqlite3_errcode(sql_handle(copy)), err);

    int r = 0, code;
    while (r >= 0 && (code = sqlite3_backup_step(backup, PAGES_PER_STEP)) == SQLITE_OK) {
        double left = (double)sqlite3_backup_remaining(backup) / sqlite3_backup_pagecount(backup);
        r = progress_report(progress, "copying", 1 - left, err);
    }
    sqlite3_backup_finish(backup);
    if (r < 0 || code == SQLITE_DONE)
        return r;
    if ((code & 0xFF) == SQLITE_IOERR && read_error_was_met(db))
        return error_set(err, -EUCLEAN, "a page cannot be read");
    return sql_fail(copy, code, err);
}

/* Without one snapshot over all the steps, each commit by the daemon would restart the copy. */
static int copy_snapshot(struct db *db, struct db *copy, copy_method *method,
                         const struct progress *progress, struct error *err)
{
    int r = db_begin(db, err);
    if (r < 0)
        return r;
    int64_t ignored;
    r = sql_get_int(db, "SELECT id FROM log", NULL, &ignored, err);
    if (r >= 0)
        r = method(db, copy, progress, err);
    db_rollback(db);
    return r;
}

static int write_copy(struct db *db, const char *path, copy_method *method,
                      const struct progress *progress, struct error *err)
{
    AUTO_DB struct db *copy = NULL;
    int r = sql_open(path, SQLITE_OPEN_READWRITE, &copy, err);
    if (r < 0)
        return r;
    /* A copy that fails is thrown away, so it needs no journal. */
    r = sql_script(copy, "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF", err);
    if (r < 0 || (r = copy_snapshot(db, copy, method, progress, err)) < 0)
        return r;
    /* The copied header says WAL, which nobody could open on read-only media. */
    return sql_script(copy, "SELECT id FROM log; PRAGMA journal_mode = DELETE", err);
}

static int write_and_check(struct db *db, const char *path, copy_method *method,
                           const struct progress *progress, struct error *err)
{
    AUTO_DB struct db *copy = NULL;
    int r = write_copy(db, path, method, progress, err);
    if (r < 0 || (r = sql_open(path, SQLITE_OPEN_READONLY, &copy, err)) < 0)
        return r;
    r = integrity_check(copy, NULL, progress, "checking the copy", err);
    return r == -EUCLEAN ? error_prefix(err, r, "the copy fails its check") : r;
}

int backup_write(struct db *db, const char *path, const struct progress *progress,
                 struct error *err)
{
    return write_and_check(db, path, copy_pages, progress, err);
}

int backup_write_readable(struct db *db, const char *path, const struct progress *progress,
                          struct error *err)
{
    if (truncate(path, 0) < 0)
        return error_errno(err, -errno, "cannot write %s", path);
    return write_and_check(db, path, readable_copy, progress, err);
}
