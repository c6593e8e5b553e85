#include "store/write/recovery.h"

#include "base/clock.h"
#include "base/log.h"
#include "store/read/readable/read_error.h"
#include "store/sql.h"

#define SALVAGE_ATTEMPTS 5
#define CHECK_EVERY_US (60 * US_PER_S)

void recovery_keep_basis(struct recovery *recovery, struct db_file *file,
                         const struct transaction *transaction)
{
    /* A command, a reload, or a zero that has moved or settled. */
    file->basis.stale |=
        recovery->generation != transaction->generation || transaction->settling.stale;
    recovery->generation = transaction->generation;
    basis_file_update(&file->basis, file->db, file->path);
}

static int take_salvage_step(struct recovery *recovery, struct db *db, const struct site *site,
                             struct error *err)
{
    int64_t id;

    /* Looking first takes no lock. */
    int r = sql_get_int(db, "SELECT id FROM salvage WHERE finished_ms IS NULL", NULL, &id, err);
    if (r <= 0)
        return r;
    r = db_begin(db, err);
    const int step = r < 0 ? r : salvage_step(&recovery->salvager, db, site, err);
    r = step < 0 ? step : db_commit(db, err);
    if (r >= 0)
        return step;

    db_rollback(db);
    salvager_clear(&recovery->salvager);
    return r;
}

/* Destinations wait for a salvage, so one that keeps failing must come to an end. */
static void count_failure(struct recovery *recovery, struct db *db, int code,
                          const struct error *fault)
{
    struct error ignored;

    if (code == -EAGAIN || code == -EBADMSG || ++recovery->salvage_failures < SALVAGE_ATTEMPTS)
        return;
    if (recovery->salvage_failures == SALVAGE_ATTEMPTS)
        log_error("cannot copy readings into the log: %s", fault->text);
    sql_run(db, "UPDATE salvage SET problem = ?1 WHERE finished_ms IS NULL AND problem IS NULL",
            SQL_ARGS(SQL_STR(fault->text)), &ignored);
}

static int go_on_salvaging(struct recovery *recovery, struct db_file *file,
                           struct transaction *transaction, const struct site *site,
                           struct error *err)
{
    const int r =
        read_error_tell_apart(file->db, take_salvage_step(recovery, file->db, site, err), err);

    recovery->salvaging = r != SALVAGE_IDLE;
    if (r < 0)
        count_failure(recovery, file->db, r, err);
    else
        recovery->salvage_failures = 0;
    /* The past of the rates is back. */
    if (r == SALVAGE_FINISHED) {
        transaction->alarms.change = BASIS_CHANGED;
        file->basis.stale = true;
    }
    return r;
}

/* The alarms and the basis fail without failing a commit. Returns true after a rebuild. */
static bool check_tables(struct recovery *recovery, struct db_file *file,
                         const struct alarm_sync *alarms)
{
    struct error err;

    if (alarms->store_failure != -EUCLEAN && alarms->read_failure != -EUCLEAN &&
        file->basis.failure != -EUCLEAN) {
        recovery->of_tables = (struct suspicion){0};
        return false;
    }
    if (clock_now_us() < recovery->check_us)
        return false;

    const int r = suspicion_check_tables(file->path, &err);
    const bool again = r == recovery->of_tables.code;
    recovery->check_us = again ? clock_now_us() + CHECK_EVERY_US : 0;
    return db_file_suspect(file, &recovery->of_tables, r, &err);
}

bool recovery_step(struct recovery *recovery, struct db_file *file, struct transaction *transaction,
                   const struct site *site)
{
    struct error err;

    if (check_tables(recovery, file, &transaction->alarms))
        return true;
    if (!file->db || !recovery->salvaging)
        return false;

    const int step = go_on_salvaging(recovery, file, transaction, site, &err);
    return db_file_suspect(file, &recovery->of_salvage, MIN(step, 0), &err) || step > 0;
}
