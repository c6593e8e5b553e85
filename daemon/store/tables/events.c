#include "store/tables/events.h"

#include <string.h>

#include "store/sql.h"
#include "store/tables/pauses.h"

int event_insert(struct db *db, const struct event *event, struct error *err)
{
    int r = sql_run(db, "INSERT INTO event (ts_ms, device, kind, detail) VALUES (?1, ?2, ?3, ?4)",
                    SQL_ARGS(SQL_INT(event->ts_ms), SQL_STR(event->device), SQL_STR(event->kind),
                             SQL_STR(event->detail ? event->detail : "")),
                    err);
    if (r >= 0 && event->new_zero)
        r = sql_run(db, "UPDATE device SET zeroing = zeroing + 1 WHERE name = ?1",
                    SQL_ARGS(SQL_STR(event->device)), err);
    if (r >= 0 && event->device && strcmp(event->kind, EVENT_RESUMED) == 0)
        r = pause_set(db, event->device, 0, err);
    return MIN(r, 0);
}
