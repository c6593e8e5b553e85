#include "store/read/answers.h"

#include "store/sql.h"

int answers_last_ms(struct db *db, const char *device, int64_t *ts_ms, struct error *err)
{
    return sql_get_int(db,
                       "SELECT last_ms FROM series_end WHERE series_id = (SELECT max(s.id)"
                       " FROM device d CROSS JOIN series s ON s.device_id = d.id"
                       " WHERE d.name = ?1 AND s.part = 0)",
                       SQL_ARGS(SQL_STR(device)), ts_ms, err);
}

int answers_are_missing(struct db *db, const char *device, struct error *err)
{
    int64_t id = 0;
    return sql_get_int(db,
                       "SELECT o.id FROM device d CROSS JOIN outage o ON o.device_id = d.id"
                       " WHERE d.name = ?1 AND o.end_ms IS NULL AND o.cause <> 'overrun'",
                       SQL_ARGS(SQL_STR(device)), &id, err);
}
