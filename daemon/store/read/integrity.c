#include "store/read/integrity.h"

#include <math.h>
#include <string.h>

#include "base/text.h"
#include "store/sql.h"

#define INSTRUCTIONS_PER_REPORT 100000

struct check_progress {
    const struct progress *progress;
    const char *doing;
    int result;
    struct error err;
};

static int check_goes_on(void *context)
{
    struct check_progress *check = context;
    check->result = progress_report(check->progress, check->doing, NAN, &check->err);
    return check->result < 0;
}

static int read_verdict(struct db *db, sqlite3_stmt *rows, struct error *err)
{
    const int r = sql_next(db, rows, err);
    if (r < 0)
        return r;
    const char *verdict = r > 0 ? sql_text(rows, 0) : NULL;
    if (text_equal(verdict, "ok"))
        return 0;
    if (!verdict)
        return error_set(err, -EIO, "SQLite's check gave no verdict");
    if (text_starts_with(verdict, "***") && strchr(verdict, '\n'))
        verdict = strchr(verdict, '\n') + 1;
    return error_set(err, -EUCLEAN, "%.*s", (int)strcspn(verdict, "\n"), verdict);
}

int integrity_check(struct db *db, const char *table, const struct progress *progress,
                    const char *doing, struct error *err)
{
    struct check_progress check = {.progress = progress, .doing = doing};
    sqlite3 *handle = sql_handle(db);
    sqlite3_stmt *rows = NULL;

    if (check_goes_on(&check))
        return error_set(err, check.result, "%s", check.err.text);
    /* A pragma takes no bound value. The 1 is how many faults to find. */
    char *sql = table ? sqlite3_mprintf("PRAGMA main.integrity_check(%Q)", table)
                      : sqlite3_mprintf("PRAGMA main.integrity_check(1)");
    if (!sql)
        return error_no_memory(err);
    const int code = sqlite3_prepare_v2(handle, sql, -1, &rows, NULL);
    sqlite3_free(sql);
    if (code != SQLITE_OK)
        return sql_fail(db, code, err);

    sqlite3_progress_handler(handle, INSTRUCTIONS_PER_REPORT, check_goes_on, &check);
    const int r = read_verdict(db, rows, err);
    sqlite3_progress_handler(handle, 0, NULL, NULL);
    sqlite3_finalize(rows);
    return check.result < 0 ? error_set(err, check.result, "%s", check.err.text) : r;
}
