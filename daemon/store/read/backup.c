#include "store/read/backup.h"

#include <math.h>

#include "base/text.h"
#include "store/sql.h"

#define PAGES_PER_STEP 1024
#define INSTRUCTIONS_PER_REPORT 100000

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
    return r < 0 || code == SQLITE_DONE ? r : sql_fail(copy, code, err);
}

/* Without one snapshot over all the steps, each commit by the daemon would restart the copy. */
static int copy_snapshot(struct db *db, struct db *copy, const struct progress *progress,
                         struct error *err)
{
    int r = db_begin(db, err);
    if (r < 0)
        return r;
    int64_t ignored;
    r = sql_get_int(db, "SELECT id FROM log", NULL, &ignored, err);
    if (r >= 0)
        r = copy_pages(db, copy, progress, err);
    db_rollback(db);
    return r;
}

struct integrity_check {
    const struct progress *progress;
    int result;
    struct error err;
};

static int check_goes_on(void *context)
{
    struct integrity_check *check = context;
    check->result = progress_report(check->progress, "checking the copy", NAN, &check->err);
    return check->result < 0;
}

static int check_integrity(struct db *copy, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(copy, "PRAGMA integrity_check(1)", NULL, &rows, err);
    if (r < 0 || (r = sql_next(copy, rows, err)) < 0)
        return r;
    if (r == 0 || !text_equal(sql_text(rows, 0), "ok"))
        return error_set(err, -EUCLEAN, "%s", r ? sql_text(rows, 0) : "no verdict");
    return 0;
}

static int check_copy(const char *path, const struct progress *progress, struct error *err)
{
    struct integrity_check check = {.progress = progress};
    AUTO_DB struct db *copy = NULL;
    int r = sql_open(path, SQLITE_OPEN_READONLY, &copy, err);
    if (r < 0)
        return r;
    sqlite3_progress_handler(sql_handle(copy), INSTRUCTIONS_PER_REPORT, check_goes_on, &check);
    r = check_integrity(copy, err);
    if (check.result < 0)
        return error_set(err, check.result, "%s", check.err.text);
    return r < 0 ? error_prefix(err, r, "the copy fails its check, so the log may be damaged") : 0;
}

static int write_copy(struct db *db, const char *path, const struct progress *progress,
                      struct error *err)
{
    AUTO_DB struct db *copy = NULL;
    int r = sql_open(path, SQLITE_OPEN_READWRITE, &copy, err);
    if (r < 0)
        return r;
    /* A copy that fails is thrown away, so it needs no journal. */
    r = sql_script(copy, "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = OFF", err);
    if (r < 0 || (r = copy_snapshot(db, copy, progress, err)) < 0)
        return r;
    /* The copied header says WAL, which nobody could open on read-only media. */
    return sql_script(copy, "SELECT id FROM log; PRAGMA journal_mode = DELETE", err);
}

int backup_write(struct db *db, const char *path, const struct progress *progress,
                 struct error *err)
{
    int r = write_copy(db, path, progress, err);
    return r < 0 ? r : check_copy(path, progress, err);
}
