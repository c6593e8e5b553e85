#include "store/checkpoint.h"

#include <inttypes.h>

#include "store/sql.h"

/* The WAL stays valid until the next write begins it anew. Were the power to fail before then, and
 * a sector be bad, the older pages in front of that sector would be laid over the newer database.
 * So this writes at once, and changes nothing. */
static int begin_wal_anew(struct db *db, struct error *err)
{
    int64_t version = 0;
    char pragma[48];

    const int r = sql_get_int(db, "PRAGMA user_version", NULL, &version, err);
    if (r < 0)
        return r;
    snprintf(pragma, sizeof(pragma), "PRAGMA user_version = %" PRId64, version);
    return sql_script(db, pragma, err);
}

static int checkpoint(struct db *db, struct error *err)
{
    const int code =
        sqlite3_wal_checkpoint_v2(sql_handle(db), "main", SQLITE_CHECKPOINT_RESTART, NULL, NULL);

    return code == SQLITE_OK ? begin_wal_anew(db, err) : sql_fail(db, code, err);
}

static void note_outcome(struct checkpoints *checkpoints, int result, const struct error *err,
                         int64_t now_us)
{
    if (!checkpoints->held_up)
        checkpoints->held_up_since_us = now_us;
    checkpoints->held_up = result == -EAGAIN;

    if (result >= 0)
        checkpoints->fault.text[0] = '\0';
    else if (!checkpoints->held_up)
        checkpoints->fault = *err;
    else if (now_us - checkpoints->held_up_since_us >= CHECKPOINT_PATIENCE_US)
        error_write(&checkpoints->fault, "another program has left a transaction open");
}

void checkpoint_if_due(struct checkpoints *checkpoints, struct db *db, int pages, int64_t now_us)
{
    struct error err;

    if (checkpoints->running || (++checkpoints->commits < CHECKPOINT_EVERY_COMMITS &&
                                 pages < checkpoints->due_at_pages && now_us < checkpoints->due_us))
        return;

    checkpoints->running = true;
    const int r = checkpoint(db, &err);
    checkpoints->running = false;

    note_outcome(checkpoints, r, &err, now_us);
    checkpoints->commits = 0;
    checkpoints->due_at_pages = (r < 0 ? pages : 0) + CHECKPOINT_EVERY_PAGES;
    checkpoints->due_us = now_us + CHECKPOINT_EVERY_US;
}
