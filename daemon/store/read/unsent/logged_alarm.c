#include "store/read/unsent/logged_alarm.h"

#include <math.h>

#include "base/text.h"
#include "store/read/unsent/short_read.h"
#include "store/sql.h"

#define SELECT_ALARMS                                                                              \
    "SELECT id, name, level = 'red', raised_ms, cleared_ms, acknowledged_ms, value, threshold, "   \
    "unit,"                                                                                        \
    " subject, follows, withdrawn,"                                                                \
    " EXISTS (SELECT 1 FROM alarm b WHERE b.id > a.id AND b.follows = a.id)"                       \
    " FROM alarm a "

static bool copy_text(sqlite3_stmt *rows, int column, char *buffer, size_t size)
{
    AUTO_FREE char *text = short_read_text(rows, column);
    if (text)
        text_copy(buffer, size, text);
    return text != NULL;
}

static double finite_number(sqlite3_stmt *rows, int column)
{
    const double number = sql_number(rows, column);
    return isfinite(number) ? number : NAN;
}

static int select_one(struct db *db, const char *sql, const struct sql_value *args,
                      struct logged_alarm *alarm, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, sql, args, &rows, err);
    if (r < 0 || (r = sql_next(db, rows, err)) <= 0)
        return r;

    struct alarm_row row = {
        .id = sqlite3_column_int64(rows, 0),
        .level = sqlite3_column_int(rows, 2) ? LEVEL_RED : LEVEL_AMBER,
        .raised_ms = sqlite3_column_int64(rows, 3),
        .cleared_ms = sqlite3_column_int64(rows, 4),
        .acknowledged_ms = sqlite3_column_int64(rows, 5),
        .value = finite_number(rows, 6),
        .threshold = finite_number(rows, 7),
    };
    if (!copy_text(rows, 1, row.name, sizeof(row.name)) ||
        !copy_text(rows, 8, row.unit, sizeof(row.unit)) ||
        !copy_text(rows, 9, row.subject, sizeof(row.subject)))
        return error_no_memory(err);
    *alarm = (struct logged_alarm){
        .row = row,
        .follows = sqlite3_column_int64(rows, 10),
        .withdrawn = sqlite3_column_int(rows, 11),
        .followed = sqlite3_column_int(rows, 12),
    };
    return 1;
}

int logged_alarm_next(struct db *db, int64_t after_id, struct logged_alarm *alarm,
                      struct error *err)
{
    return select_one(db, SELECT_ALARMS "WHERE id > ?1 ORDER BY id LIMIT 1",
                      SQL_ARGS(SQL_INT(after_id)), alarm, err);
}

int logged_alarm_next_open(struct db *db, int64_t after_id, int64_t last_id,
                           struct logged_alarm *alarm, struct error *err)
{
    return select_one(
        db, SELECT_ALARMS "WHERE id > ?1 AND id <= ?2 AND cleared_ms IS NULL ORDER BY id LIMIT 1",
        SQL_ARGS(SQL_INT(after_id), SQL_INT(last_id)), alarm, err);
}

int logged_alarm_last_id(struct db *db, int64_t *id, struct error *err)
{
    return sql_get_int(db, "SELECT coalesce(max(id), 0) FROM alarm", NULL, id, err);
}
