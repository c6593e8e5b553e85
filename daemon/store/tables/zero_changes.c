#include "store/tables/zero_changes.h"

#include <math.h>

#include "calc/swap.h"
#include "store/sql.h"

#define SQL_PLACE(place) SQL_INT((place).series), SQL_INT((place).ts_ms)
#define SQL_ATTITUDE(attitude) SQL_NUM((attitude).raw), SQL_NUM((attitude).temperature_raw)

static int save(struct db *db, struct channel_name name, const struct splice *splice,
                struct error *err)
{
    const int r =
        sql_run(db,
                "UPDATE splice SET resume_series = ?5, resume_ms = ?6, before_raw = ?7,"
                "    before_temperature_raw = ?8, after_raw = ?9, after_temperature_raw = ?10"
                " WHERE device = ?1 AND channel = ?2 AND series_id = ?3 AND ts_ms = ?4",
                SQL_ARGS(SQL_CHANNEL(name), SQL_PLACE(splice->cut), SQL_PLACE(splice->resume),
                         SQL_ATTITUDE(splice->before), SQL_ATTITUDE(splice->after)),
                err);
    return MIN(r, 0);
}

/* The readings taken under one zero. A swap's unknown stretch may cover later splices. */
static int read_zero(struct db *db, struct channel_name name, const struct channel_facts *facts,
                     size_t zero, bool newest, struct points *points, struct error *err)
{
    struct point_query query = points_usable(spans_coefficient(facts, zero),
                                             newest ? SWAP_NOISE_POINTS : SWAP_SETTLE_POINTS);
    query.newest = newest;
    for (size_t i = 0; i < zero; i++)
        query.from = place_later(query.from, facts->splices[i].resume);
    if (zero < facts->splice_count)
        query.to = facts->splices[zero].cut;
    return points_read(db, name, &query, points, err);
}

/* Returns 1 if the new zero has settled just now. */
static int measure(struct db *db, struct channel_name name, struct channel_facts *facts,
                   size_t index, struct error *err)
{
    struct splice *splice = &facts->splices[index];
    AUTO_POINTS struct points old = {0};
    AUTO_POINTS struct points fresh = {0};
    int r = read_zero(db, name, facts, index, true, &old, err);
    if (r >= 0 && isnan(splice->after.raw))
        r = read_zero(db, name, facts, index + 1, false, &fresh, err);
    if (r < 0)
        return r;

    const size_t ending = isnan(splice->before.raw) ? MIN(old.count, SWAP_ANCHOR_POINTS) : 0;
    if (ending > 0)
        r = points_median(old.items + old.count - ending, ending, &splice->before, err);

    size_t first = 0;
    const size_t resting =
        swap_find_settled(fresh.items, fresh.count, swap_noise(old.items, old.count), &first);
    if (r >= 0 && fresh.items && resting > 0) {
        splice->resume = fresh.items[first].place;
        r = points_median(fresh.items + first, resting, &splice->after, err);
    }
    if (r >= 0 && (ending > 0 || resting > 0))
        r = save(db, name, splice, err);
    return r < 0 ? r : resting > 0;
}

int splice_measure(struct db *db, struct channel_name name, struct channel_facts *facts,
                   struct error *err)
{
    int settled = 0;
    for (size_t i = 0; i < facts->splice_count; i++) {
        if (!isnan(facts->splices[i].before.raw) && !isnan(facts->splices[i].after.raw))
            continue;
        const int r = measure(db, name, facts, i, err);
        if (r < 0)
            return r;
        settled += r;
    }
    return settled;
}

/* A splice put between others may come among the readings that they were measured from. */
static int remeasure_around(struct db *db, struct channel_name name, struct place cut,
                            struct error *err)
{
    AUTO_FACTS struct channel_facts facts = {0};
    AUTO_POINTS struct points left = {0};
    int r = facts_read(db, name, &facts, err);
    if (r < 0)
        return r;
    const struct attitude unknown = {NAN, NAN};
    const size_t next = spans_zero_at(&facts, cut);
    if (next < facts.splice_count) {
        facts.splices[next].before = unknown;
        r = save(db, name, &facts.splices[next], err);
    }
    if (r >= 0 && next >= 2)
        r = read_zero(db, name, &facts, next - 1, true, &left, err);
    /* With no readings left, either retention has taken them or the cut comes before them. */
    if (r >= 0 && next >= 2 && left.count < SWAP_ANCHOR_POINTS &&
        (left.count > 0 || !place_before(facts.splices[next - 2].resume, cut))) {
        facts.splices[next - 2].after = unknown;
        r = save(db, name, &facts.splices[next - 2], err);
    }
    if (r >= 0)
        r = splice_measure(db, name, &facts, err);
    return MIN(r, 0);
}

int splice_add(struct db *db, struct channel_name name, const struct splice *splice,
               int64_t guessed_ms, struct error *err)
{
    const int r =
        sql_run(db,
                "INSERT INTO splice (device, channel, series_id, ts_ms, resume_series, resume_ms,"
                "    new_sensor, guessed_ms) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, nullif(?8, 0))"
                " ON CONFLICT DO UPDATE SET new_sensor = max(new_sensor, ?7), guessed_ms = NULL,"
                "    after_raw = iif((?5, ?6) > (resume_series, resume_ms), NULL, after_raw),"
                "    resume_ms = iif((?5, ?6) > (resume_series, resume_ms), ?6, resume_ms),"
                "    resume_series = max(resume_series, ?5)",
                SQL_ARGS(SQL_CHANNEL(name), SQL_PLACE(splice->cut), SQL_PLACE(splice->resume),
                         SQL_INT(splice->new_sensor), SQL_INT(guessed_ms)),
                err);
    return r < 0 ? r : remeasure_around(db, name, splice->cut, err);
}

int splice_add_at_end(struct db *db, struct channel_name name, bool new_sensor, struct error *err)
{
    struct splice splice = {.new_sensor = new_sensor};
    const int r = points_end(db, name, INT64_MAX, &splice.cut, err);
    splice.resume = splice.cut;
    return r <= 0 ? r : splice_add(db, name, &splice, 0, err);
}

int splice_drop_guesses(struct db *db, const char *device, int64_t since_ms, struct error *err)
{
    const int r = sql_run(db, "DELETE FROM splice WHERE device = ?1 AND guessed_ms >= ?2",
                          SQL_ARGS(SQL_STR(device), SQL_INT(since_ms)), err);
    return MIN(r, 0);
}

int splice_list_unsettled(struct db *db,
                          int (*each)(void *context, struct channel_name name, struct error *err),
                          void *context, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db,
                       "SELECT device, channel FROM splice s WHERE after_raw IS NULL"
                       " AND EXISTS (SELECT 1 FROM baseline b"
                       "     WHERE b.device = s.device AND b.channel = s.channel)"
                       " AND NOT EXISTS (SELECT 1 FROM splice n"
                       "     WHERE n.device = s.device AND n.channel = s.channel"
                       "     AND (n.series_id, n.ts_ms) > (s.series_id, s.ts_ms))",
                       NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0)
        r = each(context, (struct channel_name){sql_text(rows, 0), sql_text(rows, 1)}, err);
    return r;
}
