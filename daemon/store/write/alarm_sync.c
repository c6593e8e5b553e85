#include "store/write/alarm_sync.h"

#include "base/log.h"
#include "store/read/alarm_basis.h"
#include "store/salvage/rebuild.h"
#include "store/sql.h"
#include "store/tables/alarms.h"

void alarm_sync_free(struct alarm_sync *sync)
{
    alarm_updates_free(&sync->updates);
    sync->updates = (struct alarm_updates){.epoch = sync->updates.epoch};
    sync->collected = sync->stored = false;
}

void alarm_sync_collect(struct alarm_sync *sync)
{
    struct error err;

    alarm_sync_free(sync);
    sync->collected = sync->monitor && monitor_updates(sync->monitor, &sync->updates, &err) >= 0;
}

static void note_outcome(int *failure, int result, const char *what, const struct error *err)
{
    if (result < 0 && *failure == 0)
        log_error("cannot %s, and will keep trying: %s", what, err->text);
    *failure = MIN(result, 0);
}

int alarm_sync_store(struct alarm_sync *sync, struct db *db, struct error *err)
{
    const struct alarm_updates *updates = &sync->updates;

    sync->stored = sync->collected;
    if (!sync->collected ||
        (updates->row_count == 0 && updates->memory_count == 0 && !updates->all_memories))
        return 0;

    int r = sql_run(db, "SAVEPOINT alarms", NULL, err);
    if (r >= 0)
        r = alarms_store(db, updates, err);
    if (r < 0 && sqlite3_get_autocommit(sql_handle(db)))
        return r;

    sync->stored = r >= 0;
    note_outcome(&sync->store_failure, r, "store the alarms", err);
    r = sync->stored ? 0 : sql_run(db, "ROLLBACK TO alarms", NULL, err);
    return r < 0 ? r : sql_run(db, "RELEASE alarms", NULL, err);
}

void alarm_sync_committed(struct alarm_sync *sync)
{
    if (sync->stored)
        monitor_saved(sync->monitor, sync->updates.version);
    alarm_sync_free(sync);
}

bool alarm_sync_give(struct alarm_sync *sync, struct db *db, const struct site *site)
{
    if (!sync->monitor || (sync->given && sync->change == BASIS_SAME))
        return false;

    CLEANUP(alarm_basis_free) struct alarm_basis basis = {.site = site};
    struct error err;
    const int r = alarm_basis_read(db, &basis, !sync->given || sync->change == BASIS_CHANGED, &err);
    note_outcome(&sync->read_failure, r, "read what the alarms rest on", &err);
    if (r < 0 || !monitor_adopt(sync->monitor, &basis, sync->updates.epoch))
        return false;

    sync->given = true;
    sync->change = BASIS_SAME;
    return true;
}

bool alarm_sync_give_first(struct alarm_sync *sync, const char *path, const struct site *site)
{
    AUTO_DB struct db *db = NULL;
    AUTO_DB struct db *stand_in = NULL;
    struct error err;

    if (!sync->monitor || sync->given)
        return false;
    const int r = db_open_reading(path, &db, &err);
    if (r >= 0 && alarm_sync_give(sync, db, site))
        return true;
    /* A database that was deleted has taken its baselines with it. */
    if ((r >= 0 && sync->read_failure == 0) || (r == -ENOENT && access(path, F_OK) < 0))
        return false;
    return rebuild_in_memory(path, &stand_in, &err) >= 0 && alarm_sync_give(sync, stand_in, site);
}
