#include "store/read/unsent/unsent_rows.h"

#include <math.h>

#include "base/array.h"
#include "calc/calibration.h"
#include "store/read/readable/skipped.h"
#include "store/read/row_cursor.h"
#include "store/read/unsent/restore_check.h"
#include "store/read/unsent/row_checksums.h"
#include "store/read/unsent/short_read.h"
#include "store/read/unsent/unsent_changes.h"
#include "store/read/unsent/unsent_records.h"
#include "store/sql.h"

#define MAX_SERIES 1024

static int read_labels(struct db *db, struct unsent_rows *unsent, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, "SELECT id, text FROM label", NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct unsent_label *label = ARRAY_ADD(unsent->labels, unsent->label_count);
        if (!label)
            return error_no_memory(err);
        *label = (struct unsent_label){sqlite3_column_int64(rows, 0), short_read_text(rows, 1)};
        if (!label->text)
            return error_no_memory(err);
    }
    return r;
}

static int read_channels(struct db *db, struct unsent_rows *unsent, struct unsent_series *series,
                         struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r =
        sql_select(db,
                   "SELECT slot, device, name, unit, multiplier, addend, divisor, labelled"
                   " FROM channel WHERE series_id = ?1 AND slot >= 0 AND slot < ?2 ORDER BY slot",
                   SQL_ARGS(SQL_INT(series->id), SQL_INT(SERIES_SLOTS)), &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        struct series_channel *channel = &series->channels[sqlite3_column_int(rows, 0)];
        *channel = (struct series_channel){
            .name = short_read_text(rows, 2),
            .unit = short_read_text(rows, 3),
            .calibration = {sql_number(rows, 4), sql_number(rows, 5), sql_number(rows, 6)},
            .labelled = sqlite3_column_int(rows, 7),
        };
        if (!series->device)
            series->device = short_read_text(rows, 1);
        if (!series->device || !channel->name || !channel->unit)
            return error_no_memory(err);
        if (channel->labelled && !unsent->labels)
            r = read_labels(db, unsent, err);
    }
    return r;
}

static int read_polls(struct db *db, struct unsent_rows *unsent, struct unsent_series *series,
                      int64_t first_ms, int64_t last_ms, size_t room, struct error *err)
{
    struct row *polls = &unsent->polls[unsent->poll_count];
    AUTO_ROW_CURSOR struct row_cursor cursor = {0};
    int r = row_cursor_open(&cursor, db, series->id, first_ms, last_ms, err);
    while (r >= 0 && series->count < room &&
           (r = row_cursor_next(&cursor, &polls[series->count], err)) > 0)
        series->count++;
    series->polls = polls;
    unsent->poll_count += series->count;
    return r;
}

static int read_again(struct db *db, struct unsent_rows *unsent, struct unsent_series *series,
                      struct sent_series sent, size_t room, struct error *err)
{
    struct sent_again *again = &sent.again;
    const int r = read_polls(db, unsent, series, again->from_ms, again->to_ms - 1, room, err);
    if (r < 0)
        return r;

    again->from_ms = series->count == room ? series->polls[room - 1].ts_ms + 1 : again->to_ms;
    if (series->count > 0)
        unsent->oldest_ms = MIN(unsent->oldest_ms, series->polls[0].ts_ms);
    unsent->more = true;
    return forward_position_put(&unsent->step, &sent, err);
}

static int read_series(struct db *db, struct unsent_rows *unsent, struct sent_series sent,
                       int64_t shift_ms, int64_t last_ms, size_t room, struct error *err)
{
    struct unsent_series *series = ARRAY_ADD(unsent->series, unsent->series_count);
    if (!series)
        return error_no_memory(err);
    series->id = sent.id;
    series->first_ms = sent.first_ms - shift_ms;
    int r = read_channels(db, unsent, series, err);
    if (r >= 0 && !sent_again_is_empty(sent.again))
        return read_again(db, unsent, series, sent, room, err);
    if (r >= 0)
        r = read_polls(db, unsent, series, MAX(sent.sent_ms + 1, sent.first_ms), last_ms, room,
                       err);
    if (r < 0)
        return r;

    if (series->count > 0) {
        unsent->unsure |= series->polls[0].ts_ms <= sent.unsure_ms;
        unsent->oldest_ms = MIN(unsent->oldest_ms, series->polls[0].ts_ms);
    }
    /* With room to spare, whatever else the series had is lost to retention. */
    r = row_checksums_move_series(
        db, series->count == room ? series->polls[room - 1].ts_ms : last_ms, &sent, err);
    unsent->more |= sent.sent_ms < last_ms;
    return r < 0 ? r : forward_position_put(&unsent->step, &sent, err);
}

static struct sent_series find_sent(const struct forward_position *position, int64_t id,
                                    int64_t first_ms, int64_t last_ms)
{
    const struct sent_series *sent = forward_position_find(position, id);
    if (sent && !sent->lost)
        return *sent;
    /* A second restore may bring back a series that the first took away. */
    return (struct sent_series){.id = id,
                                .first_ms = first_ms,
                                .sent_ms = NOTHING_SENT_MS,
                                .unsure_ms = sent ? last_ms : NOTHING_SENT_MS};
}

static int read_readings(struct db *db, const struct forward_position *position,
                         struct unsent_rows *unsent, size_t max_polls, struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(
        db,
        "SELECT id, first_ms, last_ms, shift_ms FROM series JOIN series_end ON series_id = id"
        " WHERE id > 0 AND id NOT IN private_awaited_series ORDER BY id",
        NULL, &rows, err);
    while (r >= 0 && (r = sql_next(db, rows, err)) > 0) {
        const int64_t last_ms = sqlite3_column_int64(rows, 2);
        const struct sent_series sent = find_sent(position, sqlite3_column_int64(rows, 0),
                                                  sqlite3_column_int64(rows, 1), last_ms);
        if (sent.sent_ms >= last_ms && sent_again_is_empty(sent.again))
            continue;
        if (unsent->poll_count == max_polls || unsent->series_count == MAX_SERIES) {
            unsent->more = true;
            break;
        }
        r = read_series(db, unsent, sent, sqlite3_column_int64(rows, 3), last_ms,
                        max_polls - unsent->poll_count, err);
    }
    return r;
}

int unsent_rows_read(struct db *db, const struct forward_position *position, size_t max_polls,
                     struct unsent_rows **unsent, struct error *err)
{
    AUTO_UNSENT_ROWS struct unsent_rows *read =
        calloc(1, sizeof(*read) + max_polls * sizeof(read->polls[0]));
    if (!read)
        return error_no_memory(err);
    read->oldest_ms = INT64_MAX;

    int r = unsent_changes_read(db, position, read, err);
    if (r == 0) {
        r = restore_check(db, position, &read->step, err);
        read->restored = read->more = r > 0;
    }
    if (r == 0)
        r = unsent_records_read(db, position, read, err);
    if (r == 0)
        r = read_readings(db, position, read, max_polls, err);
    if (r < 0)
        return r;
    skipped_warn(db, "forwarding leaves out");
    *unsent = TAKE(read);
    return 0;
}

void unsent_rows_free(struct unsent_rows *unsent)
{
    for (size_t i = 0; i < unsent->series_count; i++) {
        struct unsent_series *series = &unsent->series[i];
        series_channels_free(series->channels);
        free(series->device);
    }
    free(unsent->series);
    for (size_t i = 0; i < unsent->label_count; i++)
        free(unsent->labels[i].text);
    free(unsent->labels);
    forward_position_clear(&unsent->step);
    json_decref(unsent->alarms);
    json_decref(unsent->events);
    json_decref(unsent->outages);
    json_decref(unsent->devices);
    json_decref(unsent->changes);
    free(unsent);
}

static const char *find_label(const struct unsent_rows *unsent, int64_t id)
{
    for (size_t i = 0; i < unsent->label_count; i++)
        if (unsent->labels[i].id == id)
            return unsent->labels[i].text;
    return NULL;
}

bool unsent_rows_get(const struct unsent_rows *unsent, const struct unsent_series *series,
                     size_t poll, size_t slot, struct unsent_reading *reading)
{
    const struct series_channel *channel = &series->channels[slot];
    const struct row *row = &series->polls[poll];
    const enum quality quality = row_quality(row, slot);
    if (!channel->name || quality == QUALITY_ABSENT)
        return false;
    const double raw = row->raw[slot];
    *reading = (struct unsent_reading){
        .value = quality == QUALITY_INVALID ? NAN : calibration_apply(channel->calibration, raw),
        .raw = raw,
        .quality = quality,
        .label = channel->labelled ? find_label(unsent, row_label_id(row)) : NULL,
    };
    return true;
}
