#include "store/write/series.h"

#include <sys/param.h>

#include "base/clock.h"
#include "store/sql.h"
#include "store/tables/segments.h"

#define NEVER_READ INT64_MIN

/* A series can go on under the setting ?6 if neither its old rows nor its new ones can ever move.
 */
#define MAY_CHANGE_CLOCK                                                                           \
    "(SELECT shift_ms FROM clock_setting WHERE id = ?6) = 0 AND (clock_id IS NULL"                 \
    " OR (SELECT shift_ms FROM clock_setting WHERE id = clock_id) = 0)"

/* Gives the channel's newest series, and returns whether that holds it just as it would be now. */
static int find_channel(const struct series_writer *series, size_t slot, struct db *db,
                        const struct device *device, int64_t *series_id, struct error *err)
{
    const struct channel *channel = &device->channels[series->part.channels[slot]];
    const struct calibration *calibration = &channel->calibration;

    return sql_get_int(
        db,
        "SELECT series_id FROM (SELECT * FROM channel WHERE device = ?1 AND name = ?2"
        "                       ORDER BY series_id DESC LIMIT 1)"
        " WHERE (slot, unit, multiplier, addend, divisor) = (?3, ?4, ?5, ?6, ?7)",
        SQL_ARGS(SQL_STR(device->name), SQL_STR(channel->name), SQL_INT((int64_t)slot),
                 SQL_STR(channel->unit), SQL_NUM(calibration->multiplier),
                 SQL_NUM(calibration->addend), SQL_NUM(calibration->divisor)),
        series_id, err);
}

static void forget(struct series_writer *series)
{
    series->id = 0;
    series->unflushed = false;
    for (size_t slot = 0; slot < SERIES_SLOTS; slot++)
        series->read_ms[slot] = NEVER_READ;
}

int series_resume(struct series_writer *series, struct db *db, const struct series_owner *owner,
                  struct error *err)
{
    int64_t id = 0;

    forget(series);
    for (size_t slot = 0; slot < series->part.count; slot++) {
        int64_t found = 0;
        int r = find_channel(series, slot, db, owner->device, &found, err);
        if (r <= 0 || (slot > 0 && found != id))
            return MIN(r, 0);
        id = found;
    }

    int r = sql_get_int(db,
                        "SELECT last_ms FROM series JOIN series_end ON series_id = id"
                        " WHERE id = ?1 AND (part, zeroing, interval_ms) = (?2, ?3, ?4)"
                        "   AND id > 0 AND id NOT IN private_awaited_series"
                        "   AND (SELECT count(*) FROM channel WHERE series_id = ?1) = ?5"
                        "   AND (clock_id = ?6 OR " MAY_CHANGE_CLOCK ")",
                        SQL_ARGS(SQL_INT(id), SQL_INT((int64_t)series->index),
                                 SQL_INT(owner->zeroing), SQL_INT(owner->device->interval_ms),
                                 SQL_INT((int64_t)series->part.count), SQL_INT(owner->clock_id)),
                        &series->last_ms, err);
    if (r <= 0)
        return r;

    series->id = id;
    series->interval_ms = owner->device->interval_ms;
    r = sql_get_int(
        db,
        "SELECT interval_ms FROM pace_change WHERE series_id = ?1 ORDER BY from_ms DESC LIMIT 1",
        SQL_ARGS(SQL_INT(id)), &series->interval_ms, err);
    return MIN(r, 0);
}

int series_set_pace(struct series_writer *series, struct db *db, int64_t from_ms,
                    int64_t interval_ms, struct error *err)
{
    if (series->id == 0 || series->interval_ms == interval_ms)
        return 0;
    series->interval_ms = interval_ms;

    /* Whatever the clock has done, it follows the series' rows and its earlier changes. */
    const int r = sql_run(db,
                          "REPLACE INTO pace_change VALUES (?1, max(?2, ifnull("
                          "(SELECT max(from_ms) FROM pace_change WHERE series_id = ?1), ?2)), ?3)",
                          SQL_ARGS(SQL_INT(series->id), SQL_INT(MAX(from_ms, series->last_ms + 1)),
                                   SQL_INT(interval_ms)),
                          err);
    return MIN(r, 0);
}

int series_break(struct series_writer *series, struct db *db, struct error *err)
{
    int r = series_flush(series, db, err);

    forget(series);
    return r;
}

static int create(struct series_writer *series, struct db *db, const struct series_owner *owner,
                  int64_t ts_ms, struct error *err)
{
    const struct device *device = owner->device;

    int r = series_break(series, db, err);
    if (r < 0)
        return r;

    series->last_ms = ts_ms - 1;
    series->interval_ms = device->interval_ms;
    r = sql_insert(db,
                   "INSERT INTO series (id, device_id, part, zeroing, interval_ms, first_ms,"
                   " clock_id) VALUES (" SQL_NEXT_ID("series") ", ?1, ?2, ?3, ?4, ?5, ?6)",
                   SQL_ARGS(SQL_INT(owner->device_id), SQL_INT((int64_t)series->index),
                            SQL_INT(owner->zeroing), SQL_INT(device->interval_ms), SQL_INT(ts_ms),
                            SQL_INT(owner->clock_id)),
                   &series->id, err);
    if (r >= 0)
        r = sql_run(db, "INSERT INTO series_end (series_id, last_ms) VALUES (?1, ?2)",
                    SQL_ARGS(SQL_INT(series->id), SQL_INT(ts_ms)), err);

    for (size_t slot = 0; r >= 0 && slot < series->part.count; slot++) {
        const struct channel *channel = &device->channels[series->part.channels[slot]];
        r = sql_run(db,
                    "INSERT INTO channel (series_id, slot, device, name, unit, multiplier, addend,"
                    " divisor, labelled, slow) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)",
                    SQL_ARGS(SQL_INT(series->id), SQL_INT((int64_t)slot), SQL_STR(device->name),
                             SQL_STR(channel->name), SQL_STR(channel->unit),
                             SQL_NUM(channel->calibration.multiplier),
                             SQL_NUM(channel->calibration.addend),
                             SQL_NUM(channel->calibration.divisor),
                             SQL_INT(channel->spec->labelled), SQL_INT(channel->spec->slow)),
                    err);
    }
    return MIN(r, 0);
}

static int intern_label(struct db *db, const char *label, int64_t *id, struct error *err)
{
    int r =
        sql_get_int(db, "SELECT id FROM label WHERE text = ?1", SQL_ARGS(SQL_STR(label)), id, err);
    if (r != 0)
        return MIN(r, 0);
    return sql_insert(db, "INSERT INTO label (text) VALUES (?1)", SQL_ARGS(SQL_STR(label)), id,
                      err);
}

static int insert_row(struct series_writer *series, struct db *db, int64_t ts_ms,
                      const struct reading *readings, struct error *err)
{
    struct row row = row_at(ts_ms);
    int64_t label_id = 0;

    for (size_t slot = 0; slot < series->part.count; slot++) {
        const struct reading *reading = &readings[series->part.channels[slot]];

        row_set(&row, slot, reading->quality, reading->raw);
        if (reading->quality == QUALITY_ABSENT)
            continue;
        series->read_ms[slot] = ts_ms;
        int r = reading->label[0] ? intern_label(db, reading->label, &label_id, err) : 0;
        if (r < 0)
            return r;
    }
    row_set_label_id(&row, label_id);

    series->last_ms = ts_ms;
    series->unflushed = true;
    /* The columns' affinity stores a whole number in as few bytes as it needs. */
    return sql_run(db, "INSERT INTO inbox VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)",
                   SQL_ARGS(SQL_INT(row.ts_ms), SQL_INT(series->id), SQL_INT(row.flags),
                            SQL_NUM(row.raw[0]), SQL_NUM(row.raw[1]), SQL_NUM(row.raw[2]),
                            SQL_NUM(row.raw[3])),
                   err);
}

int series_append(struct series_writer *series, struct db *db, const struct series_owner *owner,
                  int64_t ts_ms, int64_t interval_ms, const struct reading *readings,
                  struct error *err)
{
    int present = 0, r = 0;

    for (size_t slot = 0; slot < series->part.count; slot++)
        present += readings[series->part.channels[slot]].quality != QUALITY_ABSENT;
    if (present == 0 && series->index > 0)
        return 0;

    if (series->id == 0 || ts_ms <= series->last_ms ||
        ts_ms - series->last_ms > SERIES_LONGEST_GAP_MS) {
        r = create(series, db, owner, ts_ms, err);
        if (r >= 0)
            r = segments_series_opened(db, series->id, err);
    }
    if (r >= 0)
        r = series_set_pace(series, db, ts_ms, interval_ms, err);
    if (r >= 0)
        r = insert_row(series, db, ts_ms, readings, err);
    return r < 0 ? r : present;
}

static struct sql_value time_read(const struct series_writer *series, size_t slot)
{
    return series->read_ms[slot] == NEVER_READ ? SQL_NONE : SQL_INT(series->read_ms[slot]);
}

int series_flush(struct series_writer *series, struct db *db, struct error *err)
{
    if (!series->unflushed)
        return 0;
    series->unflushed = false;

    int r = sql_run(db,
                    "UPDATE series_end SET last_ms = ?2, t0 = ifnull(?3, t0), t1 = ifnull(?4, t1),"
                    " t2 = ifnull(?5, t2), t3 = ifnull(?6, t3) WHERE series_id = ?1",
                    SQL_ARGS(SQL_INT(series->id), SQL_INT(series->last_ms), time_read(series, 0),
                             time_read(series, 1), time_read(series, 2), time_read(series, 3)),
                    err);
    return MIN(r, 0);
}
