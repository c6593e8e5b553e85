#include "store/tables/pauses.h"

#include "base/clock.h"
#include "store/sql.h"

int pause_set(struct db *db, const char *device, int64_t until_ms, struct error *err)
{
    int r = sql_run(db, "UPDATE device SET paused_until_ms = ?2, paused_ms = ?3 WHERE name = ?1",
                    SQL_ARGS(SQL_STR(device), SQL_INT(until_ms), SQL_INT(clock_utc_ms())), err);

    return MIN(r, 0);
}

int pause_get(struct db *db, const char *device, int64_t *until_ms, struct error *err)
{
    int r = sql_get_int(
        db,
        "SELECT iif(paused_until_ms IN (0, ?3), paused_until_ms,"
        " paused_until_ms - max(ifnull(paused_ms - ?2, 0), 0)) FROM device WHERE name = ?1",
        SQL_ARGS(SQL_STR(device), SQL_INT(clock_utc_ms()), SQL_INT(PAUSED_UNTIL_RESUMED)), until_ms,
        err);

    if (r == 0)
        *until_ms = 0;
    return MIN(r, 0);
}
