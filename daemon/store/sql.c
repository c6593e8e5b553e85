#include "store/sql.h"

#include <math.h>
#include <string.h>
#include <sys/statvfs.h>

#include "store/checkpoint.h"
#include "store/vfs.h"

/* Short enough to leave the daemon time to stop within two seconds. */
#define WRITING_BUSY_MS 400
#define READING_BUSY_MS 5000

/* With less than this free, a lost index is put down to a full disk. */
#define FULL_DISK_BYTES 65536

struct prepared {
    const char *sql;
    sqlite3_stmt *statement;
};

struct db {
    sqlite3 *handle;
    bool is_open; /* a failure to open leaves a handle too */
    struct prepared *prepared;
    size_t prepared_count;
    struct commit_action *actions, *last_action;
    struct skipped *skipped;
    struct checkpoints checkpoints;
};

/* A commit that the index has missed would be overwritten by the next, so it must not pass. */
static int after_commit(void *context, sqlite3 *handle, const char *schema, int wal_pages)
{
    struct db *db = context;
    (void)schema;

    checkpoint_if_due(&db->checkpoints, db, wal_pages, clock_now_us());
    return vfs_has_lost_index(handle) ? SQLITE_IOERR_SHMMAP : SQLITE_OK;
}

int sql_open(const char *path, int flags, struct db **db, struct error *err)
{
    AUTO_DB struct db *opened = calloc(1, sizeof(*opened));
    if (!opened)
        return error_no_memory(err);

    int code = sqlite3_open_v2(path, &opened->handle, flags | SQLITE_OPEN_NOMUTEX, vfs_name());
    if (code != SQLITE_OK)
        return sql_fail(opened, code, err);
    opened->is_open = true;
    sqlite3_extended_result_codes(opened->handle, 1);
    sqlite3_busy_timeout(opened->handle,
                         flags & SQLITE_OPEN_READONLY ? READING_BUSY_MS : WRITING_BUSY_MS);
    sqlite3_wal_hook(opened->handle, after_commit, opened);
    *db = TAKE(opened);
    return 0;
}

void sql_after_commit(struct db *db, struct commit_action *action)
{
    action->next = NULL;
    *(db->actions ? &db->last_action->next : &db->actions) = action;
    db->last_action = action;
}

static void end_actions(struct db *db, bool committed)
{
    while (db->actions) {
        AUTO_FREE struct commit_action *action = db->actions;
        db->actions = action->next;
        if (committed)
            action->run(action);
    }
}

void db_close(struct db *db)
{
    if (!db)
        return;
    for (size_t i = 0; i < db->prepared_count; i++)
        sqlite3_finalize(db->prepared[i].statement);
    sqlite3_close_v2(db->handle);
    end_actions(db, false);
    free(db->prepared);
    free(db);
}

sqlite3 *sql_handle(const struct db *db)
{
    return db->handle;
}

struct skipped **sql_skipped(struct db *db)
{
    return &db->skipped;
}

const char *sql_checkpoint_fault(const struct db *db)
{
    return db->checkpoints.fault.text;
}

/* The signal does not say why. */
static int fail_for_lost_index(const struct db *db, struct error *err)
{
    struct statvfs volume;
    const bool full = statvfs(sqlite3_db_filename(db->handle, "main"), &volume) == 0 &&
                      volume.f_bavail * volume.f_frsize < FULL_DISK_BYTES;

    return error_errno(err, full ? -ENOSPC : -EIO, "cannot use its -shm file");
}

int sql_fail(const struct db *db, int code, struct error *err)
{
    if (db->is_open && vfs_has_lost_index(db->handle))
        return fail_for_lost_index(db, err);

    bool current = db->handle && (sqlite3_errcode(db->handle) & 0xFF) == (code & 0xFF);
    const char *message = current ? sqlite3_errmsg(db->handle) : sqlite3_errstr(code);
    int system_code = current ? sqlite3_system_errno(db->handle) : 0;

    switch (code & 0xFF) {
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
        return error_set(err, -EUCLEAN, "%s", message);
    case SQLITE_CONSTRAINT:
        return error_set(err, -EEXIST, "%s", message);
    case SQLITE_FULL:
        return error_set(err, -ENOSPC, "%s", message);
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
        return error_set(err, -EAGAIN, "%s by another program", message);
    case SQLITE_NOMEM:
        return error_no_memory(err);
    case SQLITE_READONLY:
        return error_set(err, -EROFS, "%s", message);
    case SQLITE_CANTOPEN:
    case SQLITE_IOERR:
        if (system_code != 0)
            return error_errno(err, -system_code, "%s", message);
        return error_set(err, -EIO, "%s", message);
    default:
        return error_set(err, -EIO, "%s", message);
    }
}

int sql_script(struct db *db, const char *sql, struct error *err)
{
    int code = sqlite3_exec(db->handle, sql, NULL, NULL, NULL);

    return code == SQLITE_OK ? 0 : sql_fail(db, code, err);
}

/* A reader that may not write the WAL's index cannot wait out a commit that overtakes the start of
 * its transaction, as others do. It has read nothing by then, so it can simply start again. */
static bool was_overtaken(int code, int *attempts)
{
    if ((code != SQLITE_READONLY_RECOVERY && code != SQLITE_READONLY_CANTINIT) || ++*attempts > 100)
        return false;
    sqlite3_sleep(5);
    return true;
}

static int prepare(struct db *db, const char *sql, sqlite3_stmt **statement, struct error *err)
{
    for (size_t i = 0; i < db->prepared_count; i++) {
        if (db->prepared[i].sql == sql) {
            *statement = db->prepared[i].statement;
            sqlite3_reset(*statement);
            return 0;
        }
    }

    struct prepared *grown = reallocarray(db->prepared, db->prepared_count + 1, sizeof(*grown));
    if (!grown)
        return error_no_memory(err);
    db->prepared = grown;

    int code, attempts = 0;
    do
        code = sqlite3_prepare_v3(db->handle, sql, -1, SQLITE_PREPARE_PERSISTENT, statement, NULL);
    while (was_overtaken(code, &attempts));
    if (code != SQLITE_OK)
        return sql_fail(db, code, err);
    db->prepared[db->prepared_count++] = (struct prepared){sql, *statement};
    return 0;
}

static int bind_value(sqlite3_stmt *statement, int index, const struct sql_value *value)
{
    switch (value->type) {
    case SQL_INTEGER:
        return sqlite3_bind_int64(statement, index, value->integer);
    case SQL_REAL:
        return sqlite3_bind_double(statement, index, value->real);
    case SQL_TEXT:
        return sqlite3_bind_text(statement, index, value->text, -1, SQLITE_STATIC);
    default:
        return sqlite3_bind_null(statement, index);
    }
}

int sql_select(struct db *db, const char *sql, const struct sql_value *args, sqlite3_stmt **rows,
               struct error *err)
{
    sqlite3_stmt *statement = NULL;

    int r = prepare(db, sql, &statement, err);
    if (r < 0)
        return r;
    for (int i = 0; args && args[i].type != SQL_END; i++) {
        int code = bind_value(statement, i + 1, &args[i]);
        if (code != SQLITE_OK)
            return sql_fail(db, code, err);
    }
    *rows = statement;
    return 0;
}

int sql_next(struct db *db, sqlite3_stmt *rows, struct error *err)
{
    int code, attempts = 0;

    while (was_overtaken(code = sqlite3_step(rows), &attempts))
        sqlite3_reset(rows);
    if (code != SQLITE_ROW && code != SQLITE_DONE)
        return sql_fail(db, code, err);
    return code == SQLITE_ROW;
}

int sql_run(struct db *db, const char *sql, const struct sql_value *args, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, sql, args, &rows, err);
    if (r < 0)
        return r;
    do
        r = sql_next(db, rows, err);
    while (r > 0);
    return r < 0 ? r : sqlite3_changes(db->handle);
}

int sql_insert(struct db *db, const char *sql, const struct sql_value *args, int64_t *id,
               struct error *err)
{
    int r = sql_run(db, sql, args, err);
    if (r < 0)
        return r;
    *id = sqlite3_last_insert_rowid(db->handle);
    return 0;
}

int sql_get_int(struct db *db, const char *sql, const struct sql_value *args, int64_t *value,
                struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, sql, args, &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r <= 0)
        return r;
    if (sql_is_null(rows, 0))
        return 0;
    *value = sqlite3_column_int64(rows, 0);
    return 1;
}

int sql_get_text(struct db *db, const char *sql, const struct sql_value *args, char **text,
                 struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, sql, args, &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r <= 0 || sql_is_null(rows, 0))
        return MIN(r, 0);
    char *copy = sql_text(rows, 0) ? strdup(sql_text(rows, 0)) : NULL;
    if (!copy)
        return error_no_memory(err);
    *text = copy;
    return 1;
}

const char *sql_text(sqlite3_stmt *rows, int column)
{
    return (const char *)sqlite3_column_text(rows, column);
}

double sql_number(sqlite3_stmt *rows, int column)
{
    return sql_is_null(rows, column) ? NAN : sqlite3_column_double(rows, column);
}

bool sql_is_null(sqlite3_stmt *rows, int column)
{
    return sqlite3_column_type(rows, column) == SQLITE_NULL;
}

int db_begin(struct db *db, struct error *err)
{
    bool reading = sqlite3_db_readonly(db->handle, "main") == 1;

    int r = sql_run(db, reading ? "BEGIN" : "BEGIN IMMEDIATE", NULL, err);
    return MIN(r, 0);
}

int db_commit(struct db *db, struct error *err)
{
    int r = sql_run(db, "COMMIT", NULL, err);
    end_actions(db, r >= 0);
    return MIN(r, 0);
}

void db_rollback(struct db *db)
{
    if (!sqlite3_get_autocommit(db->handle))
        sqlite3_exec(db->handle, "ROLLBACK", NULL, NULL, NULL);
    end_actions(db, false);
}
