#include "store/write/retention.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/number.h"
#include "base/timetext.h"
#include "delivery/forwarded.h"
#include "store/sql.h"
#include "store/tables/events.h"
#include "store/write/db_file.h"
#include "store/write/merge.h"
#include "store/write/series.h"

#define ROWS_PER_STEP 4000
#define SPACE_CHECK_US (2 * US_PER_S)
#define ANNOUNCE_EVERY_US (3600 * US_PER_S)

/* A sweep rewrites a page of every series, so each takes at least this share of the log. */
#define SWEEP_SHARES 100

/* The time now by the least of the settings that the clock has had within the last keep_ms, and
 * without the time that the board was off if that is in doubt. */
static int find_least_now(struct db *db, int64_t keep_ms, int64_t *now_ms, struct error *err)
{
    const struct clock_state clock = clock_read();
    const struct sql_value *recent =
        SQL_ARGS(SQL_STR(clock_boot_id()), SQL_INT(clock.uptime_ms - keep_ms));
    int64_t offset_ms = clock.offset_ms, off_ms = 0;

    int r =
        sql_get_int(db,
                    "SELECT min(offset_ms + iif(corrected, shift_ms, min(ifnull(shift_ms, 0), 0)))"
                    " FROM clock_setting WHERE boot = ?1 AND ifnull(to_uptime_ms > ?2, 1)",
                    recent, &offset_ms, err);
    if (r >= 0)
        r = sql_get_int(db,
                        "SELECT b.from_uptime_ms + b.offset_ms - max(last_ms) FROM clock_setting b,"
                        " series s JOIN series_end ON series_id = s.id"
                        " WHERE b.id = (SELECT min(id) FROM clock_setting WHERE boot = ?1)"
                        " AND b.shift_ms IS NULL AND b.from_uptime_ms > ?2 AND s.clock_id < b.id",
                        recent, &off_ms, err);
    *now_ms = clock.uptime_ms + MIN(offset_ms, clock.offset_ms) - MAX(off_ms, 0);
    return r;
}

/* A clock that jumps ahead must not make the whole log look old, even if it is synchronised. So
 * neither a step during this boot nor a hole of half a year in the log counts towards an age. */
static int find_age_limit(struct db *db, int64_t keep_ms, int64_t *before_ms, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int64_t now_ms;

    int r = find_least_now(db, keep_ms, &now_ms, err);
    if (r < 0)
        return r;
    *before_ms = now_ms - keep_ms;

    int64_t covered_ms = now_ms;
    r = sql_select(db,
                   "SELECT first_ms, last_ms FROM series JOIN series_end ON series_id = id"
                   " ORDER BY last_ms DESC",
                   NULL, &rows, err);
    while (r >= 0 && covered_ms > *before_ms && (r = sql_next(db, rows, err)) > 0) {
        int64_t hole_ms = covered_ms - sqlite3_column_int64(rows, 1);
        if (hole_ms > SERIES_LONGEST_GAP_MS)
            *before_ms -= hole_ms;
        covered_ms = MIN(covered_ms, sqlite3_column_int64(rows, 0));
    }
    return MIN(r, 0);
}

/* Pages freed inside the log count as free: it reuses them, and never shrinks. */
static int is_short_of_space(struct sweeper *sweeper, struct db *db, const struct site *site,
                             struct error *err)
{
    int64_t wanted = site->retention.min_free_bytes, capacity, reusable = 0;
    int64_t available = db_file_free_bytes(sqlite3_db_filename(sql_handle(db), "main"), &capacity);

    if (available < 0 || available >= wanted)
        return 0;
    if (wanted >= capacity) {
        if (!sweeper->refused_min_free)
            log_error("retention: min_free is more than the whole disk holds (%s), so nothing is "
                      "deleted for it; lower it",
                      size_describe(capacity).text);
        sweeper->refused_min_free = true;
        return 0;
    }

    int r = sql_get_int(
        db, "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size", NULL,
        &reusable, err);
    return r < 0 ? r : available + reusable < wanted;
}

static bool is_damaged(const struct sweeper *sweeper)
{
    for (size_t i = 0; i < sweeper->damaged_count; i++)
        if (sweeper->damaged[i] == sweeper->series_id)
            return true;
    return false;
}

/* Plans to delete the oldest share of history, from what has been forwarded if there is any. */
static int plan_oldest(struct sweeper *sweeper, struct db *db, const struct forwarded *forwarded,
                       struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int64_t oldest_ms = INT64_MAX, oldest_sent_ms = INT64_MAX, longest_ms = 0;

    int r =
        sql_select(db, "SELECT id, first_ms, last_ms FROM series JOIN series_end ON series_id = id",
                   NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        int64_t last_ms = sqlite3_column_int64(rows, 2), ts_ms = last_ms;

        sweeper->series_id = sqlite3_column_int64(rows, 0);
        if (!is_damaged(sweeper))
            r = sql_get_int(db, "SELECT min(ts_ms) FROM history WHERE series_id = ?1",
                            SQL_ARGS(SQL_INT(sweeper->series_id)), &ts_ms, err);
        if (ts_ms >= last_ms)
            continue;
        oldest_ms = MIN(oldest_ms, ts_ms);
        longest_ms = MAX(longest_ms, last_ms - ts_ms);
        if (ts_ms <=
            forwarded_until_ms(forwarded, sweeper->series_id, sqlite3_column_int64(rows, 1)))
            oldest_sent_ms = MIN(oldest_sent_ms, ts_ms);
    }
    if (r < 0)
        return r;
    sweeper->series_id = INT64_MIN;
    if (oldest_ms == INT64_MAX)
        return 0;

    bool forced = oldest_sent_ms == INT64_MAX;
    sweeper->reason = forced ? SWEEP_SPACE_UNSENT : SWEEP_SPACE;
    sweeper->before_ms =
        (forced ? oldest_ms : oldest_sent_ms) + MAX(longest_ms / SWEEP_SHARES, MS_PER_S);
    return 0;
}

static int plan_for_space(struct sweeper *sweeper, struct db *db, const struct forwarded *forwarded,
                          struct error *err)
{
    int r = plan_oldest(sweeper, db, forwarded, err);
    if (r < 0 || sweeper->reason != SWEEP_NONE || sweeper->merged_for_space)
        return r;

    /* The inbox is too small to matter, unless all of a young log is in it. */
    sweeper->merged_for_space = true;
    r = merge_inbox(db, err);
    return r < 0 ? r : plan_oldest(sweeper, db, forwarded, err);
}

static int plan_for_age(struct sweeper *sweeper, struct db *db, int64_t keep_ms, struct error *err)
{
    int64_t pause_ms = MAX(MS_PER_S, MIN(keep_ms / SWEEP_SHARES, MS_PER_DAY));
    int64_t oldest_ms = INT64_MAX;

    sweeper->next_age_us = clock_now_us() + pause_ms * US_PER_MS;
    int r = find_age_limit(db, keep_ms, &sweeper->before_ms, err);
    if (r >= 0)
        r = sql_get_int(db, "SELECT min(ts_ms) FROM inbox", NULL, &oldest_ms, err);
    if (r >= 0 && oldest_ms < sweeper->before_ms)
        r = merge_inbox(db, err);
    if (r < 0)
        return r;
    sweeper->reason = SWEEP_AGE;
    return 0;
}

static int announce(struct sweeper *sweeper, struct db *db, const struct site *site,
                    struct error *err)
{
    int64_t *announced_us = &sweeper->announced_us[sweeper->reason];
    bool unsent = sweeper->reason == SWEEP_SPACE_UNSENT;

    if (*announced_us != 0 && clock_now_us() - *announced_us < ANNOUNCE_EVERY_US)
        return 0;
    *announced_us = clock_now_us();

    if (sweeper->reason == SWEEP_AGE)
        return event_emit(db_events(db), (struct event){.kind = EVENT_RETENTION}, err,
                          "deleting readings older than %s, from before %s",
                          duration_format(site->retention.readings_ms).text,
                          time_format(sweeper->before_ms).text);

    const struct event event = {.kind = unsent ? EVENT_RETENTION_UNSENT : EVENT_RETENTION,
                                .priority = LOG_WARNING};
    return event_emit(db_events(db), event, err,
                      "deleting the oldest readings%s, from before %s on, to keep min_free (%s)",
                      unsent ? ", which were never forwarded" : "",
                      time_format(sweeper->before_ms).text,
                      size_describe(site->retention.min_free_bytes).text);
}

/* Whether the series `s` may be younger than ?2, whatever its rows say: it has yet to be moved, or
 * its boot was never synchronised and the first true time after that is no older. */
#define MAY_BE_YOUNGER                                                                             \
    "EXISTS (SELECT 1 FROM clock_setting c WHERE c.id = s.clock_id AND ifnull("                    \
    " c.shift_ms <> s.shift_ms, (SELECT from_uptime_ms + offset_ms + shift_ms >= ?2"               \
    " FROM clock_setting WHERE id > c.id AND shift_ms NOTNULL ORDER BY id LIMIT 1)))"

/* Finds the first series from the sweep's own on, and the newest row that may go from it. */
static int next_series(struct sweeper *sweeper, struct db *db, const struct forwarded *forwarded,
                       int64_t *until_ms, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r =
        sql_select(db,
                   "SELECT id, first_ms, last_ms FROM series s JOIN series_end ON series_id = id"
                   " WHERE id >= ?1 AND first_ms < ?2 AND NOT (?3 AND " MAY_BE_YOUNGER ")"
                   " ORDER BY id LIMIT 1",
                   SQL_ARGS(SQL_INT(sweeper->series_id), SQL_INT(sweeper->before_ms),
                            SQL_INT(sweeper->reason == SWEEP_AGE)),
                   &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r <= 0)
        return r;

    sweeper->series_id = sqlite3_column_int64(rows, 0);
    *until_ms = sweeper->before_ms - 1;
    /* However short of space the disk is, `latest` keeps its rows. */
    if (sweeper->reason != SWEEP_AGE)
        *until_ms = MIN(*until_ms, sqlite3_column_int64(rows, 2) - 1);
    if (sweeper->reason != SWEEP_SPACE_UNSENT)
        *until_ms = MIN(*until_ms, forwarded_until_ms(forwarded, sweeper->series_id,
                                                      sqlite3_column_int64(rows, 1)));
    return 1;
}

static int sweep(struct sweeper *sweeper, struct db *db, const struct site *site,
                 const struct forwarded *forwarded, struct error *err)
{
    int64_t until_ms = 0;
    int budget = ROWS_PER_STEP, found = 0;

    while (budget > 0 && (found = next_series(sweeper, db, forwarded, &until_ms, err)) > 0) {
        int deleted =
            is_damaged(sweeper)
                ? 0
                : sql_run(db,
                          "DELETE FROM history WHERE series_id = ?1 AND ts_ms <= ifnull("
                          " (SELECT ts_ms FROM history WHERE series_id = ?1 AND ts_ms <= ?2"
                          "  ORDER BY ts_ms LIMIT 1 OFFSET ?3 - 1), ?2)",
                          SQL_ARGS(SQL_INT(sweeper->series_id), SQL_INT(until_ms), SQL_INT(budget)),
                          err);
        if (deleted < 0)
            return deleted;
        budget -= deleted;
        sweeper->series_id += budget > 0;
    }

    int r = found >= 0 && budget < ROWS_PER_STEP ? announce(sweeper, db, site, err) : found;
    if (found == 0) {
        /* One share may not have been enough. */
        if (sweeper->reason != SWEEP_AGE)
            sweeper->next_space_us = 0;
        sweeper->reason = SWEEP_NONE;
    }
    return r;
}

int retention_step(struct sweeper *sweeper, struct db *db, const struct site *site,
                   const char *log_uuid, struct error *err)
{
    const struct retention *retention = &site->retention;
    AUTO_FORWARDED struct forwarded *forwarded = NULL;
    int64_t now_us = clock_now_us();
    int short_of_space = 0;

    if (sweeper->reason == SWEEP_NONE && retention->min_free_bytes > 0 &&
        now_us >= sweeper->next_space_us) {
        sweeper->next_space_us = now_us + SPACE_CHECK_US;
        short_of_space = is_short_of_space(sweeper, db, site, err);
        if (short_of_space < 0)
            return short_of_space;
    }
    bool aged = retention->readings_ms > 0 && now_us >= sweeper->next_age_us;
    if (sweeper->reason == SWEEP_NONE && !short_of_space && !aged)
        return 0;

    int r = forwarded_load(site, log_uuid, &forwarded, err);
    if (r >= 0)
        r = db_begin(db, err);
    if (r >= 0 && sweeper->reason == SWEEP_NONE) {
        sweeper->series_id = INT64_MIN;
        r = aged ? plan_for_age(sweeper, db, retention->readings_ms, err)
                 : plan_for_space(sweeper, db, forwarded, err);
    }
    bool sweeping = sweeper->reason != SWEEP_NONE;
    if (r >= 0 && sweeping)
        r = sweep(sweeper, db, site, forwarded, err);
    if (r >= 0)
        r = db_commit(db, err);
    if (r == -EUCLEAN && sweeper->damaged_count < ARRAY_SIZE(sweeper->damaged))
        sweeper->damaged[sweeper->damaged_count++] = sweeper->series_id;
    return r < 0 ? r : sweeping;
}
