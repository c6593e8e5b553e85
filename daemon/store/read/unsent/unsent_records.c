#include "store/read/unsent/unsent_records.h"

#include "base/member.h"
#include "store/read/unsent/digest.h"
#include "store/read/unsent/row_checksums.h"
#include "store/read/unsent/short_read.h"
#include "store/sql.h"

#define MAX_RECORDS 256 /* alarms, events or outages in one batch */

/* Rows that share a revision stay in one batch. */
#define NEXT_REVISIONS(table)                                                                      \
    " WHERE revision > ?1 AND revision <= (SELECT max(revision) FROM (SELECT revision FROM " table \
    " WHERE revision > ?1 ORDER BY revision LIMIT ?2)) ORDER BY revision"

static const char alarms_sql[] =
    "SELECT id, revision, name, level, raised_ms, cleared_ms, acknowledged_ms, value, threshold,"
    " unit, subject, follows, withdrawn, shift_ms FROM " LEVEL_ALARMS NEXT_REVISIONS(LEVEL_ALARMS);

static const char outages_sql[] =
    "SELECT id, revision, (SELECT name FROM device WHERE id = device_id) AS device, start_ms,"
    " end_ms, cause, missed, detail, shift_ms FROM outage" NEXT_REVISIONS("outage");

#define EVENT_COLUMNS "SELECT e.id AS id, ts_ms, device, kind, detail, shift_ms"

static const char devices_sql[] =
    "SELECT device, bus, model, address, serial_number, description FROM devices ORDER BY device";

static json_t *column_to_json(sqlite3_stmt *row, int column)
{
    switch (sqlite3_column_type(row, column)) {
    case SQLITE_INTEGER:
        return json_integer(sqlite3_column_int64(row, column));
    case SQLITE_FLOAT:
        return json_number_or_null(sqlite3_column_double(row, column));
    default:
        return json_text(sql_text(row, column));
    }
}

/* An array with an object for each row, whose members are named after the columns. */
static int select_as_json(struct db *db, const char *sql, const struct sql_value *args,
                          json_t **rows, struct error *err)
{
    AUTO_JSON json_t *array = json_array();
    if (!array)
        return error_no_memory(err);
    AUTO_ROWS sqlite3_stmt *row = NULL;
    int r = sql_select(db, sql, args, &row, err);
    while (r >= 0 && (r = sql_next(db, row, err)) > 0) {
        json_t *object = json_object();
        if (json_array_append_new(array, object) < 0)
            return error_no_memory(err);
        for (int i = 0; i < sqlite3_column_count(row); i++)
            if (json_object_set_new(object, sqlite3_column_name(row, i), column_to_json(row, i)) <
                0)
                return error_no_memory(err);
        if (member_integer(object, "shift_ms") == 0)
            json_object_del(object, "shift_ms");
    }
    if (r < 0)
        return r;
    *rows = TAKE(array);
    return 0;
}

/* Sets `after` if there are any rows. */
static int read_revised(struct db *db, const char *sql, struct sent_revisions sent, json_t **rows,
                        struct sent_revisions *after, struct error *err)
{
    const int r =
        select_as_json(db, sql, SQL_ARGS(SQL_INT(sent.revision), SQL_INT(MAX_RECORDS)), rows, err);
    if (r < 0 || json_array_size(*rows) == 0)
        return r;

    size_t i;
    json_t *row;
    json_array_foreach (*rows, i, row) {
        sent.revision = member_integer(row, "revision");
        sent.id = MAX(sent.id, member_integer(row, "id"));
        json_object_del(row, "revision");
    }
    *after = sent;
    return 0;
}

static int read_events(struct db *db, const struct checksums *sent, struct unsent_rows *unsent,
                       struct error *err)
{
    const int r = select_as_json(
        db,
        EVENT_COLUMNS " FROM event e LEFT JOIN moved_event m ON m.event_id = e.id"
                      " WHERE e.id > ?1 ORDER BY e.id LIMIT ?2",
        SQL_ARGS(SQL_INT(checksums_last_id(sent)), SQL_INT(MAX_RECORDS)), &unsent->events, err);
    const size_t count = json_array_size(unsent->events);
    if (r < 0 || count == 0)
        return r;
    const int64_t last_id = member_integer(json_array_get(unsent->events, count - 1), "id");
    return row_checksums_make(db, CHECKSUMS_OF_EVENTS, last_id, &unsent->step.events, err);
}

/* Adds the events that were sent before they got their true times. */
static int read_moved_events(struct db *db, const struct forward_position *position,
                             struct unsent_rows *unsent, struct error *err)
{
    AUTO_JSON json_t *moved = NULL;
    int64_t newest_id = 0;

    int r = sql_get_int(db, "SELECT max(id) FROM moved_event", NULL, &newest_id, err);
    if (r < 0 || newest_id <= position->moved_events)
        return r;
    unsent->step.has.moved_events = true;
    unsent->step.moved_events = MIN(newest_id, position->moved_events + MAX_RECORDS);
    unsent->more |= unsent->step.moved_events < newest_id;
    r = select_as_json(db,
                       EVENT_COLUMNS " FROM moved_event m CROSS JOIN event e ON e.id = m.event_id"
                                     " WHERE m.id > ?1 AND m.id <= ?2 AND +m.event_id <= ?3",
                       SQL_ARGS(SQL_INT(position->moved_events), SQL_INT(unsent->step.moved_events),
                                SQL_INT(checksums_last_id(&position->events))),
                       &moved, err);
    return r >= 0 && json_array_extend(unsent->events, moved) < 0 ? error_no_memory(err) : r;
}

static int read_devices(struct db *db, int64_t sent_digest, struct unsent_rows *unsent,
                        struct error *err)
{
    int64_t digest;
    const int r = digest_query(db, devices_sql, NULL, &digest, err);
    if (r < 0 || digest == sent_digest)
        return r;
    unsent->step.devices = digest;
    return select_as_json(db, devices_sql, NULL, &unsent->devices, err);
}

int unsent_records_read(struct db *db, const struct forward_position *position,
                        struct unsent_rows *unsent, struct error *err)
{
    struct forward_position *step = &unsent->step;
    int r = read_revised(db, alarms_sql, position->alarms, &unsent->alarms, &step->alarms, err);
    if (r >= 0)
        r = read_events(db, &position->events, unsent, err);
    step->has.events = json_array_size(unsent->events) > 0;
    if (r >= 0)
        r = read_moved_events(db, position, unsent, err);
    if (r >= 0)
        r = read_revised(db, outages_sql, position->outages, &unsent->outages, &step->outages, err);
    if (r >= 0)
        r = read_devices(db, position->devices, unsent, err);
    if (r < 0)
        return r;

    const size_t alarms = json_array_size(unsent->alarms), events = json_array_size(unsent->events),
                 outages = json_array_size(unsent->outages);
    step->has.alarms = alarms > 0;
    step->has.outages = outages > 0;
    step->has.devices = unsent->devices != NULL;
    unsent->more |= alarms >= MAX_RECORDS || events >= MAX_RECORDS || outages >= MAX_RECORDS;
    return 0;
}
