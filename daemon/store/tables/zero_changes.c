#include "store/tables/zero_changes.h"

#include <math.h>

#include "calc/sensor_history.h"
#include "calc/swap.h"
#include "store/sql.h"

#define SQL_POSITION(position) SQL_INT((position).series), SQL_INT((position).ts_ms)
#define SQL_ATTITUDE(attitude) SQL_NUM((attitude).raw), SQL_NUM((attitude).temperature_raw)

static int save(struct db *db, struct channel_name name, const struct zero_change *zero_change,
                struct error *err)
{
    const int r =
        sql_run(db,
                "UPDATE zero_change SET resume_series = ?5, resume_ms = ?6, before_raw = ?7,"
                "    before_temperature_raw = ?8, after_raw = ?9, after_temperature_raw = ?10"
                " WHERE device = ?1 AND channel = ?2 AND series_id = ?3 AND ts_ms = ?4",
                SQL_ARGS(SQL_CHANNEL(name), SQL_POSITION(zero_change->cut),
                         SQL_POSITION(zero_change->resume), SQL_ATTITUDE(zero_change->before),
                         SQL_ATTITUDE(zero_change->after)),
                err);
    return MIN(r, 0);
}

/* The readings taken under one zero. A swap's unknown stretch may cover later zero changes. */
static int read_zero(struct db *db, struct channel_name name, const struct movement_basis *basis,
                     size_t zero, bool newest, struct points *points, struct error *err)
{
    struct point_query query = points_usable(sensor_coefficient(basis, zero),
                                             newest ? SWAP_NOISE_POINTS : SWAP_SETTLE_POINTS);
    query.newest = newest;
    for (size_t i = 0; i < zero; i++)
        query.from = position_later(query.from, basis->zero_changes[i].resume);
    if (zero < basis->zero_change_count)
        query.to = basis->zero_changes[zero].cut;
    return points_read(db, name, &query, points, err);
}

int zero_change_read_newest(struct db *db, struct channel_name name,
                            const struct movement_basis *basis, size_t zero, struct points *points,
                            struct error *err)
{
    return read_zero(db, name, basis, zero, true, points, err);
}

int zero_change_is_due(struct db *db, struct channel_name name, int64_t before_series,
                       bool *new_sensor, struct error *err)
{
    /* An axis whose direction was set counts as another sensor, so that an `invert` which follows
     * does not reach back. */
    int64_t turned = 0;
    const int r = sql_get_int(
        db,
        "SELECT EXISTS (SELECT 1 FROM event"
        "               WHERE ts_ms >= old.first_ms AND device = ?1 AND kind = 'direction')"
        " FROM series old CROSS JOIN device d ON d.id = old.device_id"
        " WHERE d.zeroing NOT IN (old.zeroing, d.carried_zeroing) AND old.id ="
        "     (SELECT max(series_id) FROM channel"
        "      WHERE device = ?1 AND name = ?2 AND series_id < ?3)",
        SQL_ARGS(SQL_CHANNEL(name), SQL_INT(before_series)), &turned, err);

    *new_sensor = turned != 0;
    return r;
}

/* Returns 1 if the new zero has settled just now. */
static int measure(struct db *db, struct channel_name name, struct movement_basis *basis,
                   size_t index, struct error *err)
{
    struct zero_change *zero_change = &basis->zero_changes[index];
    AUTO_POINTS struct points old = {0};
    AUTO_POINTS struct points fresh = {0};
    int r = read_zero(db, name, basis, index, true, &old, err);
    if (r >= 0 && isnan(zero_change->after.raw))
        r = read_zero(db, name, basis, index + 1, false, &fresh, err);
    if (r < 0)
        return r;

    const size_t ending = isnan(zero_change->before.raw) ? MIN(old.count, SWAP_ANCHOR_POINTS) : 0;
    if (ending > 0)
        r = points_median(old.items + old.count - ending, ending, &zero_change->before, err);

    size_t first = 0;
    const int64_t since_ms = fresh.count > 0 ? fresh.items[0].position.ts_ms : 0;
    const size_t resting = swap_find_settled(fresh.items, fresh.count,
                                             swap_noise(old.items, old.count), since_ms, &first);
    if (r >= 0 && fresh.items && resting > 0) {
        zero_change->resume = fresh.items[first].position;
        r = points_median(fresh.items + first, resting, &zero_change->after, err);
    }
    if (r >= 0 && (ending > 0 || resting > 0))
        r = save(db, name, zero_change, err);
    return r < 0 ? r : resting > 0;
}

int zero_change_measure(struct db *db, struct channel_name name, struct movement_basis *basis,
                        struct error *err)
{
    int settled = 0;
    for (size_t i = 0; i < basis->zero_change_count; i++) {
        if (!isnan(basis->zero_changes[i].before.raw) && !isnan(basis->zero_changes[i].after.raw))
            continue;
        const int r = measure(db, name, basis, i, err);
        if (r < 0)
            return r;
        settled += r;
    }
    return settled;
}

/* A zero change put between others may come among the readings that they were measured from. */
static int remeasure_around(struct db *db, struct channel_name name, struct position cut,
                            struct error *err)
{
    AUTO_BASIS struct movement_basis basis = {0};
    AUTO_POINTS struct points left = {0};
    int r = movement_basis_read(db, name, &basis, err);
    if (r < 0)
        return r;
    const struct attitude unknown = {NAN, NAN};
    const size_t next = segments_zero_at(&basis, cut);
    if (next < basis.zero_change_count) {
        basis.zero_changes[next].before = unknown;
        r = save(db, name, &basis.zero_changes[next], err);
    }
    if (r >= 0 && next >= 2)
        r = read_zero(db, name, &basis, next - 1, true, &left, err);
    /* With no readings left, either retention has taken them or the cut comes before them. */
    if (r >= 0 && next >= 2 && left.count < SWAP_ANCHOR_POINTS &&
        (left.count > 0 || !position_before(basis.zero_changes[next - 2].resume, cut))) {
        basis.zero_changes[next - 2].after = unknown;
        r = save(db, name, &basis.zero_changes[next - 2], err);
    }
    if (r >= 0)
        r = zero_change_measure(db, name, &basis, err);
    return MIN(r, 0);
}

int zero_change_add(struct db *db, struct channel_name name, const struct zero_change *zero_change,
                    int64_t guessed_ms, struct error *err)
{
    const int r = sql_run(
        db,
        "INSERT INTO zero_change (device, channel, series_id, ts_ms, resume_series, resume_ms,"
        "    new_sensor, guessed_ms, takes_edits, serial_only)"
        " VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, nullif(?8, 0), ?9, ?10)"
        " ON CONFLICT DO UPDATE SET new_sensor = max(new_sensor, ?7), guessed_ms = NULL,"
        "    takes_edits = max(takes_edits, ?9), serial_only = min(serial_only, ?10),"
        "    after_raw = iif((?5, ?6) > (resume_series, resume_ms), NULL, after_raw),"
        "    resume_ms = iif((?5, ?6) > (resume_series, resume_ms), ?6, resume_ms),"
        "    resume_series = max(resume_series, ?5)",
        SQL_ARGS(SQL_CHANNEL(name), SQL_POSITION(zero_change->cut),
                 SQL_POSITION(zero_change->resume), SQL_INT(zero_change->new_sensor),
                 SQL_INT(guessed_ms), SQL_INT(zero_change->takes_edits),
                 SQL_INT(zero_change->serial_only)),
        err);
    return r < 0 ? r : remeasure_around(db, name, zero_change->cut, err);
}

int zero_change_add_at_end(struct db *db, struct channel_name name, struct zero_change zero_change,
                           struct error *err)
{
    const int r = points_end(db, name, INT64_MAX, &zero_change.cut, err);
    zero_change.resume = zero_change.cut;
    return r <= 0 ? r : zero_change_add(db, name, &zero_change, 0, err);
}

int zero_change_add_if_due(struct db *db, struct channel_name name, int64_t before_series,
                           struct error *err)
{
    struct zero_change zero_change = {0};
    const int r = zero_change_is_due(db, name, before_series, &zero_change.new_sensor, err);
    return r <= 0 ? r : zero_change_add_at_end(db, name, zero_change, err);
}

int zero_change_keep_last_jump(struct db *db, struct channel_name name, struct position cut,
                               struct error *err)
{
    AUTO_BASIS struct movement_basis basis = {0};
    AUTO_POINTS struct points old = {0};

    int r = movement_basis_read(db, name, &basis, err);
    const size_t after = segments_zero_at(&basis, cut);
    if (r >= 0 && after > 0)
        r = read_zero(db, name, &basis, after - 1, true, &old, err);
    if (r < 0 || !old.items || !swap_ends_in_jump(old.items, old.count))
        return r;
    basis.zero_changes[after - 1].before = old.items[old.count - 1].attitude;
    return save(db, name, &basis.zero_changes[after - 1], err);
}

int zero_change_drop(struct db *db, struct channel_name name, struct position cut,
                     struct error *err)
{
    const int r = sql_run(db,
                          "DELETE FROM zero_change"
                          " WHERE device = ?1 AND channel = ?2 AND series_id = ?3 AND ts_ms = ?4",
                          SQL_ARGS(SQL_CHANNEL(name), SQL_POSITION(cut)), err);
    return MIN(r, 0);
}

int zero_change_drop_guesses(struct db *db, const char *device, int64_t since_ms, struct error *err)
{
    const int r = sql_run(db, "DELETE FROM zero_change WHERE device = ?1 AND guessed_ms >= ?2",
                          SQL_ARGS(SQL_STR(device), SQL_INT(since_ms)), err);
    return MIN(r, 0);
}

int zero_change_list_unsettled(struct db *db,
                               int (*each)(void *context, struct channel_name name,
                                           struct error *err),
                               void *context, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT device, channel FROM zero_change s WHERE after_raw IS NULL"
                       " AND EXISTS (SELECT 1 FROM baseline b"
                       "     WHERE b.device = s.device AND b.channel = s.channel)"
                       " AND NOT EXISTS (SELECT 1 FROM zero_change n"
                       "     WHERE n.device = s.device AND n.channel = s.channel"
                       "     AND (n.series_id, n.ts_ms) > (s.series_id, s.ts_ms))",
                       NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0)
        r = each(context, (struct channel_name){sql_text(rows, 0), sql_text(rows, 1)}, err);
    return r;
}
