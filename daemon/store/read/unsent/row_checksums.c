#include "store/read/unsent/row_checksums.h"

#include "store/read/row_cursor.h"
#include "store/read/unsent/digest.h"
#include "store/sql.h"

static int checksum_of(struct db *db, enum row_checksums_table table, int64_t id, int64_t *digest,
                       struct error *err)
{
    /* Only what never changes, so each time is as it first was. A board that boots at the same time
     * after a restore can repeat an event to the millisecond, so one near the start of a run stands
     * for that start too.
     */
    static const char *const queries[] = {
        [CHECKSUMS_OF_EVENTS] =
            "WITH e AS NOT MATERIALIZED (SELECT id, device, kind, detail, ts_ms - ifnull("
            " (SELECT shift_ms FROM moved_event WHERE event_id = event.id), 0) AS ts_ms FROM event)"
            "SELECT ts_ms, device, kind, detail, (SELECT ts_ms || detail FROM e"
            " WHERE id BETWEEN ?1 - 100 AND ?1 AND kind = 'started'"
            " ORDER BY id DESC LIMIT 1) FROM e WHERE id = ?1",
        [CHECKSUMS_OF_ALARMS] = "SELECT name, level, raised_ms - shift_ms FROM alarm WHERE id = ?1",
        [CHECKSUMS_OF_CHANGES] =
            "SELECT ts_ms, device, from_ms, to_ms, shift_ms FROM changed_range WHERE id = ?1",
    };
    return digest_query(db, queries[table], SQL_ARGS(SQL_INT(id)), digest, err);
}

int row_checksums_make(struct db *db, enum row_checksums_table table, int64_t id,
                       struct checksums *checksums, struct error *err)
{
    struct checksums made = {0};
    for (int64_t back = 0; back < id; back += back < CHECKSUMS_DENSE ? 1 : MIN(back, id - back)) {
        int64_t digest;
        const int r = checksum_of(db, table, id - back, &digest, err);
        if (r < 0)
            return r;
        if (digest != 0)
            made.rows[made.count++] = (struct checksum){id - back, digest};
    }
    *checksums = made;
    return 0;
}

int row_checksums_shared(struct db *db, enum row_checksums_table table,
                         const struct checksums *checksums, int64_t *id, struct error *err)
{
    for (size_t i = 0; i < checksums->count; i++) {
        int64_t digest;
        const int r = checksum_of(db, table, checksums->rows[i].id, &digest, err);
        if (r < 0)
            return r;
        if (digest == checksums->rows[i].digest) {
            *id = checksums->rows[i].id;
            return 0;
        }
    }
    *id = 0;
    return 0;
}

int row_checksums_move_series(struct db *db, int64_t ts_ms, struct sent_series *sent,
                              struct error *err)
{
    struct row row;
    const int r = row_find(db, sent->id, ts_ms, &row, err);
    if (r < 0)
        return r;
    sent->sent_ms = ts_ms;
    sent->digest = r > 0 ? digest_row(&row) : 0;
    return 0;
}
