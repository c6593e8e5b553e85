#include "store/read/unsent/logged_alarm.h"

#include "store/sql.h"

#define SELECT_ALARMS                                                                              \
    "SELECT id, name, level, raised_ms, cleared_ms, acknowledged_ms, value, threshold, unit,"      \
    " subject, follows, withdrawn,"                                                                \
    " EXISTS (SELECT 1 FROM alarm b WHERE b.id > a.id AND b.follows = a.id) AS followed"           \
    " FROM alarm a "

int alarm_changes_after(struct db *db, int64_t id, size_t limit, json_t **rows, struct error *err)
{
    return short_read_rows(db, SELECT_ALARMS "WHERE id > ?1 ORDER BY id LIMIT ?2",
                           SQL_ARGS(SQL_INT(id), SQL_INT((int64_t)limit)), rows, err);
}

int alarm_changes_open(struct db *db, int64_t id, json_t **rows, struct error *err)
{
    return short_read_rows(db, SELECT_ALARMS "WHERE id <= ?1 AND cleared_ms IS NULL ORDER BY id",
                           SQL_ARGS(SQL_INT(id)), rows, err);
}

int alarm_changes_last_id(struct db *db, int64_t *id, struct error *err)
{
    return sql_get_int(db, "SELECT coalesce(max(id), 0) FROM alarm", NULL, id, err);
}
