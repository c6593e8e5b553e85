#include "store/tables/channel_settings.h"

#include <math.h>

#include "calc/round.h"
#include "store/sql.h"
#include "store/tables/segments.h"
#include "store/tables/zero_changes.h"

#define NEWEST_SETTINGS                                                                            \
    " FROM channel_settings WHERE device = ?1 AND channel = ?2 ORDER BY id DESC LIMIT 1"

enum difference {
    SETTINGS_SAME,
    SETTINGS_EDITED,
    SETTINGS_NEW_SENSOR,
    SETTINGS_UNKNOWN,
};

static int record_settings(struct db *db, const struct device *device,
                           const struct channel *channel, struct error *err)
{
    const struct channel_name name = {device->name, channel->name};
    struct sql_value values[] = {
        SQL_CHANNEL(name),
        SQL_STR(device->model->name),
        SQL_STR(device->serial_number),
        SQL_NUM(channel->gauge_length_m > 0 ? channel->gauge_length_m : NAN),
        SQL_NUM(channel->temperature_coefficient),
        {.type = SQL_END},
        {.type = SQL_END},
        {.type = SQL_END},
    };
    int64_t difference = SETTINGS_UNKNOWN;
    int r = sql_get_int(db,
                        "SELECT CASE WHEN model <> ?3 OR serial_number <> ?4 THEN 2"
                        "    ELSE (serial_number, length_m, coefficient)"
                        "         IS NOT (ifnull(?4, serial_number), ?5, ?6) END" NEWEST_SETTINGS,
                        values, &difference, err);
    if (r < 0 || difference == SETTINGS_SAME)
        return MIN(r, 0);

    struct position from = POSITION_START;
    if (difference != SETTINGS_UNKNOWN)
        r = points_end(db, name, INT64_MAX, &from, err);
    values[6] = SQL_INT(from.series);
    values[7] = SQL_INT(from.ts_ms);
    if (r >= 0)
        r = sql_run(db,
                    "INSERT INTO channel_settings (device, channel, model, serial_number, length_m,"
                    "    coefficient, series_id, ts_ms) VALUES (?1, ?2, ?3,"
                    "    ifnull(?4, (SELECT serial_number" NEWEST_SETTINGS ")), ?5, ?6, ?7, ?8)",
                    values, err);
    if (r >= 0 && difference == SETTINGS_NEW_SENSOR)
        r = zero_change_add_at_end(db, name, true, err);
    return r < 0 ? r : segments_update(db, name, err);
}

static int mirror_chain(struct db *db, const struct chain *chain, struct error *err)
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
        r = mirror_chain(db, &site->chains[i], err);

    for (size_t b = 0; b < site->bus_count; b++) {
        for (size_t d = 0; d < site->buses[b].device_count; d++) {
            const struct device *device = &site->buses[b].devices[d];
            for (size_t c = 0; r >= 0 && c < device->channel_count; c++)
                r = record_settings(db, device, &device->channels[c], err);
        }
    }
    return MIN(r, 0);
}
