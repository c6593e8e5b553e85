#include "store/read/unsent/unsent_rows.h"

#include <math.h>

#include "base/member.h"
#include "calc/calibration.h"
#include "delivery/forward_position.h"
#include "delivery/forwarded.h"
#include "store/read/row_cursor.h"
#include "store/read/unsent/digest.h"
#include "store/read/unsent/restore_check.h"
#include "store/read/unsent/row_checksums.h"
#include "store/sql.h"

#define MAX_RECORDS 256 /* alarms, events or outages in one batch */

/* Rows that share a revision stay in one batch. */
#define NEXT_REVISIONS(table)                                                                      \
    " WHERE revision > ?1 AND revision <= (SELECT max(revision) FROM (SELECT revision FROM " table \
    " WHERE revision > ?1 ORDER BY revision LIMIT ?2)) ORDER BY revision"

static const char alarms_sql[] =
    "SELECT id, revision, name, level, raised_ms, cleared_ms, acknowledged_ms, value, threshold,"
    " unit, subject, follows, withdrawn FROM " LEVEL_ALARMS NEXT_REVISIONS(LEVEL_ALARMS);

static const char outages_sql[] =
    "SELECT id, revision, (SELECT name FROM device WHERE id = device_id) AS device, start_ms,"
    " end_ms, cause, missed, detail FROM outage" NEXT_REVISIONS("outage");

static const char devices_sql[] =
    "SELECT device, bus, model, address, serial_number, description FROM devices ORDER BY device";

/* `key` names the table's member of the position. */
static int read_revised(struct db *db, const char *sql, const char *key, const json_t *position,
                        struct unsent_rows *batch, json_t **rows, struct error *err)
{
    json_int_t revision = member_integer(json_object_get(position, key), "revision");
    json_int_t id = member_integer(json_object_get(position, key), "id");
    const int r =
        short_read_rows(db, sql, SQL_ARGS(SQL_INT(revision), SQL_INT(MAX_RECORDS)), rows, err);
    if (r < 0 || json_array_size(*rows) == 0)
        return r;

    size_t i;
    json_t *row;
    json_array_foreach (*rows, i, row) {
        revision = member_integer(row, "revision");
        id = MAX(id, member_integer(row, "id"));
        json_object_del(row, "revision");
    }
    batch->more |= i >= MAX_RECORDS;
    if (json_object_set_new(batch->step, key,
                            json_pack("{sI sI}", "revision", revision, "id", id)) < 0)
        return error_no_memory(err);
    return 0;
}

static int read_events(struct db *db, const json_t *position, struct unsent_rows *batch,
                       struct error *err)
{
    int r = short_read_rows(
        db, "SELECT id, ts_ms, device, kind, detail FROM event WHERE id > ?1 ORDER BY id LIMIT ?2",
        SQL_ARGS(SQL_INT(row_checksums_end(json_object_get(position, "events"))),
                 SQL_INT(MAX_RECORDS)),
        &batch->events, err);
    const size_t count = json_array_size(batch->events);
    if (r < 0 || count == 0)
        return r;

    json_t *checksums;
    batch->more |= count == MAX_RECORDS;
    r = row_checksums_make(db, CHECKSUMS_OF_EVENTS,
                           member_integer(json_array_get(batch->events, count - 1), "id"),
                           &checksums, err);
    if (r < 0)
        return r;
    return json_object_set_new(batch->step, "events", checksums) < 0 ? error_no_memory(err) : 0;
}

static int read_devices(struct db *db, const json_t *position, struct unsent_rows *batch,
                        struct error *err)
{
    int64_t digest;
    const int r = digest_query(db, devices_sql, NULL, &digest, err);
    if (r < 0 || digest == member_integer(position, "devices"))
        return r;
    if (json_object_set_new(batch->step, "devices", json_integer(digest)) < 0)
        return error_no_memory(err);
    return short_read_rows(db, devices_sql, NULL, &batch->devices, err);
}

static int read_channels(struct db *db, struct unsent_rows *batch, struct unsent_series *run,
                         struct error *err)
{
    int r =
        short_read_rows(db,
                        "SELECT slot, device, name, unit, multiplier, addend, divisor, labelled"
                        " FROM channel WHERE series_id = ?1 AND slot BETWEEN 0 AND 3 ORDER BY slot",
                        SQL_ARGS(SQL_INT(run->series_id)), &run->channels, err);
    for (size_t i = 0; r >= 0 && i < json_array_size(run->channels); i++) {
        const json_t *channel = json_array_get(run->channels, i);
        const int64_t slot = member_integer(channel, "slot");
        run->slots[slot].used = true;
        run->slots[slot].labelled = member_integer(channel, "labelled") != 0;
        run->slots[slot].calibration = (struct calibration){
            json_number_value(json_object_get(channel, "multiplier")),
            json_number_value(json_object_get(channel, "addend")),
            json_number_value(json_object_get(channel, "divisor")),
        };
        if (run->slots[slot].labelled && !batch->labels)
            r = short_read_rows(db, "SELECT id, text FROM label", NULL, &batch->labels, err);
    }
    return r;
}

static int read_polls(struct db *db, struct unsent_rows *batch, struct unsent_series *run,
                      int64_t from_ms, int64_t to_ms, size_t room, struct error *err)
{
    AUTO_ROW_CURSOR struct row_cursor cursor = {0};
    int r = row_cursor_open(&cursor, db, run->series_id, from_ms, to_ms, err);
    run->polls = &batch->polls[batch->poll_count];
    while (r >= 0 && run->count < room &&
           (r = row_cursor_next(&cursor, &batch->polls[batch->poll_count], err)) > 0) {
        batch->poll_count++;
        run->count++;
    }
    return r;
}

static int read_run(struct db *db, struct unsent_rows *batch, int64_t series_id, int64_t last_ms,
                    struct series_cursor cursor, size_t room, struct error *err)
{
    struct unsent_series *run = &batch->runs[batch->run_count++];
    run->series_id = series_id;
    run->first_ms = cursor.first_ms;
    int r = read_channels(db, batch, run, err);
    if (r >= 0)
        r = read_polls(db, batch, run, MAX(cursor.sent_ms + 1, cursor.first_ms), last_ms, room,
                       err);
    if (r < 0)
        return r;

    if (run->count > 0) {
        batch->unsure |= run->polls[0].ts_ms <= cursor.unsure_ms;
        batch->oldest_ms = MIN(batch->oldest_ms, run->polls[0].ts_ms);
    }
    /* With room to spare, whatever else the series had is lost to retention. */
    r = series_cursor_move(db, series_id, run->count == room ? run->polls[room - 1].ts_ms : last_ms,
                           &cursor, err);
    batch->more |= cursor.sent_ms < last_ms;
    return r < 0 ? r : series_cursor_put(batch->step, series_id, &cursor, err);
}

static int read_runs(struct db *db, const json_t *position, struct unsent_rows *batch,
                     size_t max_polls, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(
        db,
        "SELECT id, first_ms, last_ms FROM series JOIN series_end ON series_id = id ORDER BY id",
        NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const int64_t id = sqlite3_column_int64(rows, 0);
        const int64_t last_ms = sqlite3_column_int64(rows, 2);
        struct series_cursor cursor = {.first_ms = sqlite3_column_int64(rows, 1),
                                       .sent_ms = POSITION_NOTHING_SENT,
                                       .unsure_ms = POSITION_NOTHING_SENT};
        /* A second restore may bring back a series that the first took away. */
        if (series_cursor_get(position, id, &cursor) == CURSOR_VOID)
            cursor.unsure_ms = last_ms;
        if (cursor.sent_ms >= last_ms)
            continue;
        if (batch->poll_count == max_polls || batch->run_count == UNSENT_MAX_SERIES) {
            batch->more = true;
            break;
        }
        r = read_run(db, batch, id, last_ms, cursor, max_polls - batch->poll_count, err);
    }
    return r;
}

static int read_rows(struct db *db, const json_t *position, struct unsent_rows *batch,
                     size_t max_polls, struct error *err)
{
    int r = read_revised(db, alarms_sql, "alarms", position, batch, &batch->alarms, err);
    if (r >= 0)
        r = read_events(db, position, batch, err);
    if (r >= 0)
        r = read_revised(db, outages_sql, "outages", position, batch, &batch->outages, err);
    if (r >= 0)
        r = read_devices(db, position, batch, err);
    return r < 0 ? r : read_runs(db, position, batch, max_polls, err);
}

int unsent_rows_read(struct db *db, const json_t *position, size_t max_polls,
                     struct unsent_rows **batch, struct error *err)
{
    AUTO_UNSENT_ROWS struct unsent_rows *read =
        calloc(1, sizeof(*read) + max_polls * sizeof(read->polls[0]));
    if (!read)
        return error_no_memory(err);
    read->oldest_ms = INT64_MAX;
    read->step = json_object();
    if (!read->step)
        return error_no_memory(err);

    int r = restore_check(db, position, read->step, err);
    read->restored = read->more = r > 0;
    if (r == 0)
        r = read_rows(db, position, read, max_polls, err);
    if (r < 0)
        return r;
    *batch = TAKE(read);
    return 0;
}

void unsent_rows_free(struct unsent_rows *batch)
{
    for (size_t i = 0; i < batch->run_count; i++)
        json_decref(batch->runs[i].channels);
    json_decref(batch->step);
    json_decref(batch->alarms);
    json_decref(batch->events);
    json_decref(batch->outages);
    json_decref(batch->devices);
    json_decref(batch->labels);
    free(batch);
}

static const char *find_label(const struct unsent_rows *batch, int64_t id)
{
    for (size_t i = 0; i < json_array_size(batch->labels); i++)
        if (member_integer(json_array_get(batch->labels, i), "id") == id)
            return json_get_text(json_array_get(batch->labels, i), "text");
    return NULL;
}

bool unsent_rows_get(const struct unsent_rows *batch, const struct unsent_series *run, size_t poll,
                     size_t slot, struct unsent_reading *reading)
{
    const enum quality code = row_quality(&run->polls[poll], slot);
    if (!run->slots[slot].used || code == QUALITY_ABSENT)
        return false;
    const double raw = run->polls[poll].raw[slot];
    *reading = (struct unsent_reading){
        .value =
            code == QUALITY_INVALID ? NAN : calibration_apply(run->slots[slot].calibration, raw),
        .raw = raw,
        .quality = code,
        .label =
            run->slots[slot].labelled ? find_label(batch, row_label_id(&run->polls[poll])) : NULL,
    };
    return true;
}
