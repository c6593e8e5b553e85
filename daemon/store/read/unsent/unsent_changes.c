#include "store/read/unsent/unsent_changes.h"

#include "store/read/changes.h"
#include "store/read/unsent/row_checksums.h"
#include "store/read/unsent/short_read.h"
#include "store/sql.h"

#define MAX_CHANGES 256 /* in one batch */

/* `stale` is by the series' times as they are now. */
static int describe(struct db *db, const struct series_change *change, struct sent_again stale,
                    struct unsent_rows *unsent, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT device, reason, s.first_ms - s.shift_ms"
                       " FROM changed_range g, series s WHERE g.id = ?1 AND s.id = ?2",
                       SQL_ARGS(SQL_INT(change->id), SQL_INT(change->series_id)), &rows, err);
    if (r < 0 || (r = sql_next(db, rows, err)) <= 0)
        return r;

    if (!unsent->changes)
        unsent->changes = json_array();
    json_t *row = json_pack(
        "{sI so so sI sI sI sI sI}", "id", (json_int_t)change->id, "device",
        json_text(sql_text(rows, 0)), "reason", json_text(sql_text(rows, 1)), "series",
        (json_int_t)change->series_id, "first_ms", (json_int_t)sqlite3_column_int64(rows, 2),
        "from_ms", (json_int_t)(stale.from_ms - change->shift_ms), "to_ms",
        (json_int_t)(stale.to_ms - change->shift_ms), "shift_ms", (json_int_t)change->shift_ms);
    return json_array_append_new(unsent->changes, row) < 0 ? error_no_memory(err) : 0;
}

static int follow(struct db *db, const struct forward_position *position,
                  const struct series_change *change, struct unsent_rows *unsent, struct error *err)
{
    const struct sent_series *found = forward_position_find(&unsent->step, change->series_id);
    if (!found)
        found = forward_position_find(position, change->series_id);
    if (!found || found->lost)
        return 0;

    struct sent_series sent = *found;
    if (!sent_again_follow(change, &sent.first_ms, &sent.sent_ms, &sent.again))
        return 0;
    if (sent.unsure_ms != NOTHING_SENT_MS)
        sent.unsure_ms += change->shift_ms;

    /* The last row that was sent may be among those that have changed. */
    int r = sent.sent_ms == NOTHING_SENT_MS
                ? 0
                : row_checksums_move_series(db, sent.sent_ms, &sent, err);
    if (r >= 0 && !sent_again_is_empty(sent.again))
        r = describe(db, change, sent.again, unsent, err);
    return r < 0 ? r : forward_position_put(&unsent->step, &sent, err);
}

int unsent_changes_read(struct db *db, const struct forward_position *position,
                        struct unsent_rows *unsent, struct error *err)
{
    CLEANUP(changes_clear) struct changes changes = {0};
    int64_t shared_id = 0;

    /* A log that was restored from a backup may have given the ids to other changes. */
    int r = row_checksums_shared(db, CHECKSUMS_OF_CHANGES, &position->changes, &shared_id, err);
    if (r >= 0)
        r = changes_read(db, shared_id, MAX_CHANGES, &changes, err);
    if (r < 0 || changes.last_id <= shared_id)
        return r;

    for (size_t i = 0; r >= 0 && i < changes.count; i++)
        r = follow(db, position, &changes.each[i], unsent, err);
    unsent->step.has.changes = unsent->more = true;
    if (r >= 0)
        r = row_checksums_make(db, CHECKSUMS_OF_CHANGES, changes.last_id, &unsent->step.changes,
                               err);
    return r < 0 ? r : 1;
}
