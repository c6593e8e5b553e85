#include "store/tables/pauses.h"

#include "base/clock.h"
#include "store/sql.h"

int pause_set(struct db *db, const char *device, int64_t until_ms, struct error *err)
{
    int r = sql_run(db,
                    "UPDATE device SET paused_until_ms = ?2, paused_ms = ?3,"
                    " paused_clock_id = " CLOCK_NEWEST_SQL " WHERE name = ?1",
                    SQL_ARGS(SQL_STR(device), SQL_INT(until_ms), SQL_INT(clock_utc_ms())), err);

    return MIN(r, 0);
}

int pause_get(struct db *db, const char *device, int64_t *until_ms, struct error *err)
{
    /* The writer may have yet to record a step. */
    int r = sql_get_int(
        db,
        "SELECT iif(paused_until_ms IN (0, ?3), paused_until_ms, max(1, paused_until_ms + step_ms"
        " - max(ifnull(paused_ms + step_ms - ?2, 0), 0))) FROM (SELECT *, ifnull((SELECT"
        "  ?5 - offset_ms FROM clock_setting c WHERE c.id = paused_clock_id AND boot = ?4"
        "  AND abs(?5 - offset_ms) >= ?6), 0) AS step_ms FROM device WHERE name = ?1)",
        SQL_ARGS(SQL_STR(device), SQL_INT(clock_utc_ms()), SQL_INT(PAUSED_UNTIL_RESUMED),
                 SQL_STR(clock_boot_id()), SQL_INT(clock_read().offset_ms),
                 SQL_INT(CLOCK_STEP_US / US_PER_MS)),
        until_ms, err);

    if (r == 0)
        *until_ms = 0;
    return MIN(r, 0);
}

int pause_is_of_this_boot(struct db *db, const char *device, struct error *err)
{
    int64_t id;

    return sql_get_int(db,
                       "SELECT c.id FROM device JOIN clock_setting c ON c.id = paused_clock_id"
                       " WHERE name = ?1 AND boot = ?2",
                       SQL_ARGS(SQL_STR(device), SQL_STR(clock_boot_id())), &id, err);
}

int pauses_follow_clock(struct db *db, const struct clock_change *change, struct error *err)
{
    return sql_run(db,
                   "UPDATE device SET paused_until_ms = max(1, paused_until_ms + ?3),"
                   " paused_ms = paused_ms + ?3, paused_clock_id = ?2"
                   " WHERE paused_clock_id = ?1 AND paused_until_ms NOT IN (0, ?4)",
                   SQL_ARGS(SQL_INT(change->old_id), SQL_INT(change->new_id),
                            SQL_INT(change->step_ms), SQL_INT(PAUSED_UNTIL_RESUMED)),
                   err);
}
