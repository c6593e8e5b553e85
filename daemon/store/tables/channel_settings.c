#include "store/tables/channel_settings.h"

#include "calc/round.h"
#include "store/sql.h"
#include "store/tables/segments.h"

/* Returns 1, or 0 if the channel has none yet. */
static int read_newest(struct db *db, struct channel_name name, struct channel_settings *settings,
                       struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db,
                       "SELECT length_m, coefficient, model, serial_number FROM channel_settings"
                       " WHERE device = ?1 AND channel = ?2 ORDER BY id DESC LIMIT 1",
                       SQL_ARGS(SQL_CHANNEL(name)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0)
        *settings = (struct channel_settings){
            .length_m = sql_number(rows, 0),
            .coefficient = sql_number(rows, 1),
            .sensor = sensor_identity_of(sql_text(rows, 2), sql_text(rows, 3)),
        };
    return r;
}

/* They hold from the channel's next reading, or from the start if they are its first. */
static int insert(struct db *db, struct channel_name name, struct channel_settings settings,
                  bool first, struct error *err)
{
    const char *model = settings.sensor.model, *serial_number = settings.sensor.serial_number;

    int r = first ? 0 : points_end(db, name, INT64_MAX, &settings.from, err);
    if (r >= 0)
        r = sql_run(
            db,
            "INSERT INTO channel_settings (device, channel, model, serial_number, length_m,"
            " coefficient, series_id, ts_ms) VALUES (?1, ?2, ?3, nullif(?4, ''), ?5, ?6, ?7, ?8)",
            SQL_ARGS(SQL_CHANNEL(name), SQL_STR(model), SQL_STR(serial_number),
                     SQL_NUM(settings.length_m), SQL_NUM(settings.coefficient),
                     SQL_INT(settings.from.series), SQL_INT(settings.from.ts_ms)),
            err);
    return MIN(r, 0);
}

static int record_settings(struct db *db, struct channel_ref target, struct error *err)
{
    const struct channel_name name = {target.device->name, target.channel->name};
    struct channel_settings old = {0};

    const int known = read_newest(db, name, &old, err);
    if (known < 0)
        return known;

    /* The old sensor's last readings may still be in the queue, so the new one waits its turn. */
    struct channel_settings new = channel_settings_after(&old, target);
    if (known && sensor_is_new(&old.sensor, target.device))
        new.coefficient = old.coefficient;
    if (known)
        new.sensor = old.sensor;
    if (known && channel_settings_equal(&old, &new))
        return 0;

    const int r = insert(db, name, new, !known, err);
    return r < 0 ? r : segments_update(db, name, err);
}

int channel_settings_record_sensor(struct db *db, struct channel_name name,
                                   const struct sensor_identity *sensor, struct error *err)
{
    struct channel_settings settings = {0};

    const int r = read_newest(db, name, &settings, err);
    if (r <= 0 || sensor_identity_equal(&settings.sensor, sensor))
        return MIN(r, 0);
    settings.from = POSITION_START;
    settings.sensor = *sensor;
    return insert(db, name, settings, false, err);
}

int channel_settings_record_device(struct db *db, const struct device *device, struct error *err)
{
    int r = 0;

    for (size_t i = 0; r >= 0 && i < device->channel_count; i++)
        r = record_settings(db, (struct channel_ref){device, &device->channels[i]}, err);
    return r;
}

static int record_chain(struct db *db, const struct chain *chain, struct error *err)
{
    const int64_t round_ms = round_length_ms(chain);
    bool mixed = false;
    for (size_t i = 0; i < chain->link_count; i++)
        mixed |= chain->links[i].device->interval_ms != round_ms;

    double distance_m = 0;
    int r = 0;
    for (size_t i = 0; r >= 0 && i < chain->link_count; i++) {
        const struct channel_ref *link = &chain->links[i];
        distance_m += link->channel->gauge_length_m;
        r = sql_run(db, "INSERT INTO link VALUES (?1, ?2, ?3, ?4, round(?5, 9), ?6)",
                    SQL_ARGS(SQL_STR(chain->name), SQL_INT((int64_t)i + 1),
                             SQL_STR(link->device->name), SQL_STR(link->channel->name),
                             SQL_NUM(distance_m), SQL_INT(mixed ? round_ms : 0)),
                    err);
    }
    return r;
}

int channel_settings_record(struct db *db, const struct site *site, struct error *err)
{
    int r = sql_run(db, "DELETE FROM link WHERE true", NULL, err);
    for (size_t i = 0; r >= 0 && i < site->chain_count; i++)
        r = record_chain(db, &site->chains[i], err);

    for (size_t b = 0; b < site->bus_count; b++)
        for (size_t d = 0; r >= 0 && d < site->buses[b].device_count; d++)
            r = channel_settings_record_device(db, &site->buses[b].devices[d], err);
    return MIN(r, 0);
}
