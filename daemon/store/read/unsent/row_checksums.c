#include "store/read/unsent/row_checksums.h"

#include "store/read/row_cursor.h"
#include "store/read/unsent/digest.h"
#include "store/sql.h"

#define DENSE_STEPS 8

static int checksum_of(struct db *db, enum row_checksums_table table, int64_t id, int64_t *digest,
                       struct error *err)
{
    /* Only columns that never change. A board that boots at the same time after a restore can
     * repeat an event to the millisecond, so one near the start of a run stands for that start too.
     */
    static const char *const queries[] = {
        [CHECKSUMS_OF_EVENTS] =
            "SELECT ts_ms, device, kind, detail, (SELECT ts_ms || detail FROM event"
            " WHERE id BETWEEN ?1 - 100 AND ?1 AND kind = 'started'"
            " ORDER BY id DESC LIMIT 1) FROM event WHERE id = ?1",
        [CHECKSUMS_OF_ALARMS] = "SELECT name, level, raised_ms FROM alarm WHERE id = ?1",
    };
    return digest_query(db, queries[table], SQL_ARGS(SQL_INT(id)), digest, err);
}

int row_checksums_make(struct db *db, enum row_checksums_table table, int64_t id,
                       json_t **checksums, struct error *err)
{
    AUTO_JSON json_t *steps = json_array();
    if (!steps)
        return error_no_memory(err);
    for (int64_t back = 0; back < id; back += back < DENSE_STEPS ? 1 : MIN(back, id - back)) {
        int64_t digest;
        const int r = checksum_of(db, table, id - back, &digest, err);
        if (r < 0)
            return r;
        if (digest != 0 && json_array_append_new(steps, json_pack("[II]", (json_int_t)(id - back),
                                                                  (json_int_t)digest)) < 0)
            return error_no_memory(err);
    }
    *checksums = TAKE(steps);
    return 0;
}

static int64_t step_part(const json_t *checksums, size_t step, size_t part)
{
    return json_integer_value(json_array_get(json_array_get(checksums, step), part));
}

int64_t row_checksums_end(const json_t *checksums)
{
    return step_part(checksums, 0, 0);
}

int row_checksums_shared(struct db *db, enum row_checksums_table table, const json_t *checksums,
                         int64_t *id, struct error *err)
{
    for (size_t i = 0; i < json_array_size(checksums); i++) {
        int64_t digest;
        const int r = checksum_of(db, table, step_part(checksums, i, 0), &digest, err);
        if (r < 0)
            return r;
        if (digest == step_part(checksums, i, 1)) {
            *id = step_part(checksums, i, 0);
            return 0;
        }
    }
    *id = 0;
    return 0;
}

int series_cursor_move(struct db *db, int64_t series_id, int64_t ts_ms,
                       struct series_cursor *cursor, struct error *err)
{
    struct row row;
    const int r = row_find(db, series_id, ts_ms, &row, err);
    if (r < 0)
        return r;
    cursor->digest = r > 0 ? digest_row(&row) : 0;
    cursor->sent_ms = ts_ms;
    return 0;
}
