#include "store/write/committer.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "store/sql.h"

/* A backlog goes in pieces, so that a nearly full disk takes what it can and the WAL stays small.
 */
#define RECORDS_PER_TRANSACTION 8000

void keeper_init(struct keeper *keeper, const char *path, const struct writer_observer *observer)
{
    *keeper = (struct keeper){.file = {.path = path, .lock = -1}};
    if (observer)
        keeper->scribe.observer = *observer;
}

void keeper_destroy(struct keeper *keeper)
{
    logfile_close(&keeper->file);
    close_cleanup(&keeper->file.lock);
    scribe_destroy(&keeper->scribe);
}

static int fail(struct keeper *keeper, int code, const struct error *err)
{
    logfile_abandon(&keeper->file, code, err);
    return code;
}

static void count_commit(struct keeper *keeper)
{
    scribe_end(&keeper->scribe, true);
    keeper->written = keeper->attempted;
    keeper->committed_ms = clock_utc_ms();
    keeper->commits++;
    keeper->readings += (uint64_t)keeper->scribe.readings;
    keeper->file.damage_seen = 0;
}

static int read_damage(struct keeper *keeper, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(keeper->file.db, "SELECT ifnull(damage, '') FROM log", NULL, &rows, err);
    if (r >= 0)
        r = sql_next(keeper->file.db, rows, err);
    if (r > 0)
        text_copy(keeper->damage.text, sizeof(keeper->damage.text), sql_text(rows, 0));
    return r;
}

/* Says in a new log what became of the one before. */
static int record_origin(struct keeper *keeper, struct error *err)
{
    struct db *db = keeper->file.db;
    char *damage = keeper->file.damage.text;
    const struct event event = {
        .ts_ms = clock_utc_ms(),
        .kind = *damage ? "log_damaged" : "log_replaced",
        .detail = *damage ? damage : "the log was deleted, renamed or replaced while in use",
    };

    int r = db_begin(db, err);
    if (r >= 0 && *damage)
        r = sql_run(db, "UPDATE log SET damage = ?1", SQL_ARGS(SQL_STR(damage)), err);
    if (r >= 0)
        r = event_insert(db, &event, err);
    if (r >= 0)
        r = db_commit(db, err);
    if (r < 0)
        return r;
    log_about(LOG_ERR, (struct log_subject){.kind = event.kind}, "%s", event.detail);
    *damage = '\0';
    keeper->moved = false;
    return 0;
}

int keeper_open(struct keeper *keeper, struct error *err)
{
    struct logfile *file = &keeper->file;

    if (file->db && !logfile_has_moved(file))
        return 0;
    keeper->moved |= file->db != NULL;
    logfile_close(file);

    int r = logfile_open(file, err);
    if (r >= 0)
        r = scribe_attach(&keeper->scribe, file->db, keeper->moved, err);
    if (r > 0)
        count_commit(keeper);
    if (r >= 0 && (keeper->moved || file->damage.text[0]))
        r = record_origin(keeper, err);
    if (r >= 0)
        r = read_damage(keeper, err);
    return r < 0 ? fail(keeper, r, err) : 0;
}

static int write_piece(struct keeper *keeper, const struct site *site, const struct batch *batch,
                       struct error *err)
{
    struct scribe *scribe = &keeper->scribe;

    keeper->attempted = keeper->written;
    int r = scribe_begin(scribe, site, err);
    for (int i = 0; r >= 0 && i < RECORDS_PER_TRANSACTION && keeper->attempted < batch->size; i++) {
        const struct record *record = (const struct record *)(batch->bytes + keeper->attempted);

        r = scribe_write(scribe, record, err);
        keeper->attempted += record->size;
    }
    if (r >= 0)
        r = scribe_commit(scribe, batch->closed && keeper->attempted == batch->size, err);
    /* No record can break a constraint of a sound log, and trying again would never end. */
    if (r < 0)
        return fail(keeper, r == -EEXIST ? -EUCLEAN : r, err);
    count_commit(keeper);
    return 0;
}

int keeper_write(struct keeper *keeper, const struct site *site, const struct batch *batch,
                 struct error *err)
{
    do {
        int r = keeper_open(keeper, err);
        if (r >= 0)
            r = write_piece(keeper, site, batch, err);
        if (r < 0)
            return r;
    } while (keeper->written < batch->size);

    keeper->written = keeper->attempted = 0;
    return 0;
}

int keeper_run(struct keeper *keeper, const struct site *site, struct writer_task *task,
               struct error *err)
{
    struct scribe *scribe = &keeper->scribe;

    int r = keeper_open(keeper, err);
    if (r >= 0)
        r = scribe_begin(scribe, site, err);
    if (r < 0)
        return error_prefix(err, fail(keeper, r, err), "cannot write the log %s",
                            keeper->file.path);

    int result = task->run(task, scribe->db, err);
    if (result < 0) {
        db_rollback(scribe->db);
        return result;
    }

    r = scribe_refresh(scribe, site, err);
    if (r >= 0)
        r = read_damage(keeper, err);
    if (r >= 0)
        r = scribe_commit(scribe, false, err);
    if (r < 0)
        return error_prefix(err, fail(keeper, r, err), "cannot write the log %s",
                            keeper->file.path);
    count_commit(keeper);
    return result;
}

int keeper_sweep(struct keeper *keeper, const struct site *site, struct error *err)
{
    if (site->retention.readings_ms == 0 && site->retention.min_free_bytes == 0)
        return 0;

    int r = keeper_open(keeper, err);
    if (r < 0)
        return r;
    if (site->retention.min_free_bytes > 0)
        logfile_reserve(&keeper->file);
    r = retention_step(&keeper->sweeper, keeper->file.db, site, keeper->scribe.uuid, err);
    /* Damage among old rows is no reason to give up a log that still takes new ones. */
    if (r < 0)
        fail(keeper, r == -EUCLEAN ? -EIO : r, err);
    return r;
}
