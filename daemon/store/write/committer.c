#include "store/write/committer.h"

#include "base/clock.h"
#include "base/text.h"
#include "store/read/readable/read_error.h"
#include "store/sql.h"
#include "store/tables/events.h"

/* A backlog goes in pieces, so that a nearly full disk takes what it can and the WAL stays small.
 */
#define RECORDS_PER_TRANSACTION 8000

void committer_init(struct committer *committer, const char *path)
{
    *committer = (struct committer){.file = {.path = path, .lock = -1}};
}

void committer_destroy(struct committer *committer)
{
    struct db_file *file = &committer->file;

    if (file->db && committer->commits > 1)
        basis_file_finish(&file->basis, file->db, file->path);
    salvager_clear(&committer->recovery.salvager);
    db_file_close(file);
    close_cleanup(&committer->file.lock);
    transaction_destroy(&committer->transaction);
}

static int fail(struct committer *committer, int code, struct error *err)
{
    code = read_error_tell_apart(committer->file.db, code, err);
    db_file_abandon(&committer->file, code, err);
    return code;
}

static void count_commit(struct committer *committer)
{
    transaction_end(&committer->transaction, true);
    committer->written = committer->attempted;
    committer->committed_ms = clock_utc_ms();
    committer->commits++;
    committer->readings += (uint64_t)committer->transaction.readings;
    committer->file.suspicion = (struct suspicion){0};
    recovery_keep_basis(&committer->recovery, &committer->file, &committer->transaction);
}

static int read_damage(struct committer *committer, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(committer->file.db, "SELECT ifnull(damage, '') FROM log", NULL, &rows, err);
    if (r >= 0)
        r = sql_next(committer->file.db, rows, err);
    if (r > 0)
        text_copy(committer->damage.text, sizeof(committer->damage.text), sql_text(rows, 0));
    return r;
}

/* Says in a new log what became of the one before. */
static int record_origin(struct committer *committer, struct error *err)
{
    struct db *db = committer->file.db;
    char *damage = committer->file.damage.text;

    int r = db_begin(db, err);
    if (r >= 0 && *damage)
        r = sql_run(db, "UPDATE log SET damage = ?1", SQL_ARGS(SQL_STR(damage)), err);
    if (r >= 0)
        r = event_emit(
            db_events(db), (struct event){.kind = *damage ? EVENT_LOG_DAMAGED : EVENT_LOG_REPLACED},
            err, "%s", *damage ? damage : "the log was deleted, renamed or replaced while in use");
    if (r >= 0)
        r = db_commit(db, err);
    if (r < 0)
        return r;
    *damage = '\0';
    committer->moved = false;
    return 0;
}

/* A commit whose sync failed may be only in the kernel's cache of a disk that has been pulled out.
 * A checkpoint writes it again, and so fails on such a disk. */
static int confirm_landed(struct db *db, struct error *err)
{
    const int code =
        sqlite3_wal_checkpoint_v2(sql_handle(db), NULL, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);

    return code == SQLITE_OK ? 1 : sql_fail(db, code, err);
}

int committer_open(struct committer *committer, struct error *err)
{
    struct db_file *file = &committer->file;

    if (file->db && !db_file_has_moved(file))
        return 0;
    committer->moved |= file->db != NULL;
    db_file_close(file);

    salvager_clear(&committer->recovery.salvager);
    committer->recovery.salvaging = true;
    int r = db_file_open(file, err);
    /* A log whose disk was unmounted has not been taken from its place. */
    committer->moved &= r != -ENOMEDIUM;
    if (r >= 0)
        r = transaction_attach(&committer->transaction, file->db, committer->moved, err);
    /* What the feeds remember of their outages may not have been readable. */
    committer->transaction.log_number += file->rebuilt;
    file->rebuilt = false;
    if (r > 0)
        r = confirm_landed(file->db, err);
    if (r > 0)
        count_commit(committer);
    if (r >= 0 && (committer->moved || file->damage.text[0]))
        r = record_origin(committer, err);
    if (r >= 0)
        r = read_damage(committer, err);
    return r < 0 ? fail(committer, r, err) : 0;
}

static int write_piece(struct committer *committer, const struct site *site,
                       const struct queue_batch *batch, struct error *err)
{
    struct transaction *transaction = &committer->transaction;

    committer->attempted = committer->written;
    int r = transaction_begin(transaction, site, err);
    for (int i = 0; r >= 0 && i < RECORDS_PER_TRANSACTION && committer->attempted < batch->size;
         i++) {
        const struct record *record = (const struct record *)(batch->bytes + committer->attempted);

        r = transaction_write(transaction, record, err);
        committer->attempted += record->size;
    }
    if (r >= 0)
        r = transaction_commit(transaction, batch->closed && committer->attempted == batch->size,
                               err);
    if (r < 0)
        return fail(committer, r, err);
    count_commit(committer);
    return 0;
}

int committer_write(struct committer *committer, const struct site *site,
                    const struct queue_batch *batch, struct error *err)
{
    do {
        int r = committer_open(committer, err);
        if (r >= 0)
            r = write_piece(committer, site, batch, err);
        if (r < 0)
            return r;
    } while (committer->written < batch->size);

    committer->written = committer->attempted = 0;
    return 0;
}

/* The request is taken back first, so that one that fails is not repeated. */
static int rebuild_if_asked(struct committer *committer, const struct site *site, struct error *err)
{
    AUTO_FREE char *why = NULL;

    int r = sql_get_text(committer->file.db, "SELECT rebuild FROM log", NULL, &why, err);
    if (r <= 0)
        return r;
    r = sql_run(committer->file.db, "UPDATE log SET rebuild = NULL", NULL, err);
    if (r >= 0)
        r = salvage_check_room(site, db_file_size(site->database, ""), err);
    if (r >= 0)
        r = db_file_rebuild(&committer->file, why, err);
    return r < 0 ? r : committer_open(committer, err);
}

int committer_run(struct committer *committer, const struct site *site, struct writer_task *task,
                  struct error *err)
{
    struct transaction *transaction = &committer->transaction;

    int r = committer_open(committer, err);
    if (r >= 0)
        r = transaction_begin(transaction, site, err);
    if (r < 0)
        return error_prefix(err, fail(committer, r, err), "cannot write the log %s",
                            committer->file.path);

    int result = task->run(task, transaction->db, err);
    if (result < 0) {
        db_rollback(transaction->db);
        return result;
    }

    r = transaction_refresh(transaction, site, err);
    if (r >= 0)
        r = read_damage(committer, err);
    if (r >= 0)
        r = transaction_commit(transaction, false, err);
    if (r < 0)
        return error_prefix(err, fail(committer, r, err), "cannot write the log %s",
                            committer->file.path);
    count_commit(committer);
    committer->recovery.salvaging = true;
    r = rebuild_if_asked(committer, site, err);
    return r < 0 ? r : result;
}

int committer_sweep(struct committer *committer, const struct site *site, struct error *err)
{
    struct error ignored;

    if (committer->file.db &&
        recovery_step(&committer->recovery, &committer->file, &committer->transaction, site)) {
        if (committer_open(committer, &ignored) < 0)
            return 0;
        read_damage(committer, &ignored);
        return 1;
    }
    /* Rows that have yet to come back would keep their wrong times. */
    if (!committer->recovery.salvaging &&
        transaction_catch_up(&committer->transaction, committer->file.db))
        return 1;
    if (site->retention.readings_ms == 0 && site->retention.min_free_bytes == 0)
        return 0;

    int r = committer_open(committer, err);
    if (r < 0)
        return r;
    if (site->retention.min_free_bytes > 0)
        db_file_reserve(&committer->file);
    r = retention_step(&committer->sweeper, committer->file.db, site, committer->transaction.uuid,
                       err);
    /* Damage among old rows is no reason to give up a log that still takes new ones. */
    if (r < 0)
        fail(committer, r == -ENOSPC ? r : -EIO, err);
    return r;
}
