#include "store/tables/sensors.h"

#include "base/array.h"
#include "base/text.h"
#include "base/timetext.h"
#include "calc/sensor_history.h"
#include "store/sql.h"
#include "store/tables/channel_settings.h"
#include "store/tables/events.h"
#include "store/tables/segments.h"
#include "store/tables/zero_changes.h"

/* Returns 1, with its place, if a change of sensor in the channel's last day has passed an edit on.
 * The day ends at the newest change, since one swap may be recorded as several. */
static int find_passed_edit(struct db *db, struct channel_ref target, struct position *cut,
                            struct error *err)
{
    const struct channel_name name = {target.device->name, target.channel->name};
    AUTO_BASIS struct movement_basis basis = {0};

    const int r = movement_basis_read(db, name, &basis, err);
    if (r < 0 || basis.baseline_count == 0 || basis.series_count == 0)
        return r;

    /* The new sensor may have no reading yet, so add the series that it is going to have. */
    struct series_scale coming = basis.series[basis.series_count - 1];
    struct series_scale *added = ARRAY_ADD(basis.series, basis.series_count);
    if (!added)
        return error_no_memory(err);
    coming.id++;
    coming.calibration = target.channel->calibration;
    *added = coming;

    int64_t since_ms = INT64_MIN;
    for (size_t i = basis.zero_change_count; i-- > 0;) {
        const struct zero_change *change = &basis.zero_changes[i];
        if (!change->new_sensor || change->cut.ts_ms < since_ms)
            continue;
        since_ms = MAX(since_ms, change->cut.ts_ms - SENSOR_RECENT_EDIT_MS);
        *cut = change->cut;
        if (sensor_passes_edits_on(&basis, i))
            return 1;
    }
    return 0;
}

int sensors_keep_edits(struct db *db, struct channel_ref target, struct error *err)
{
    struct position cut = POSITION_START;

    int r = find_passed_edit(db, target, &cut, err);
    if (r > 0)
        r = sql_run(db,
                    "UPDATE zero_change SET takes_edits = 0"
                    " WHERE device = ?1 AND channel = ?2 AND series_id = ?3 AND ts_ms = ?4",
                    SQL_ARGS(SQL_STR(target.device->name), SQL_STR(target.channel->name),
                             SQL_INT(cut.series), SQL_INT(cut.ts_ms)),
                    err);
    return MIN(r, 0);
}

int sensors_list_passed_edits(struct db *db, const struct device *device, char *names, size_t size,
                              struct error *err)
{
    struct position cut;
    int r = 0;

    names[0] = '\0';
    for (size_t i = 0; r >= 0 && i < device->channel_count; i++) {
        r = find_passed_edit(db, (struct channel_ref){device, &device->channels[i]}, &cut, err);
        if (r > 0)
            text_append(names, size, "%s%s", names[0] ? ", " : "", device->channels[i].name);
    }
    return MIN(r, 0);
}

/* Returns 1, or 0 if the database does not have the device. */
static int read_known(struct db *db, const char *device, struct sensor_identity *known,
                      struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, "SELECT model, known_serial_number FROM device WHERE name = ?1",
                       SQL_ARGS(SQL_STR(device)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0)
        *known = sensor_identity_of(sql_text(rows, 0), sql_text(rows, 1));
    return r;
}

/* Sets *dropped_ms to the time of a change of sensor that `same_sensor_as` has taken back. */
static int drop_denied(struct db *db, const struct device *device, struct channel_name name,
                       int64_t *dropped_ms, struct error *err)
{
    AUTO_BASIS struct movement_basis basis = {0};

    int r = movement_basis_read(db, name, &basis, err);
    for (size_t i = 0; r >= 0 && i < basis.zero_change_count; i++) {
        if (!sensor_change_is_denied(&basis, &basis.zero_changes[i], device))
            continue;
        *dropped_ms = basis.zero_changes[i].cut.ts_ms;
        r = zero_change_drop(db, name, basis.zero_changes[i].cut, err);
    }
    return r;
}

static int record_channel(struct db *db, const struct device *device, struct channel_name name,
                          const struct sensor_identity *known, int64_t *dropped_ms,
                          struct error *err)
{
    const struct sensor_identity sensor = sensor_identity_after(known, device);

    /* A tare at the same place must outlast whatever is said about the serial number. */
    int r = zero_change_add_if_due(db, name, INT64_MAX, err);
    if (r >= 0)
        r = channel_settings_record_sensor(db, name, &sensor, err);
    if (r >= 0 && sensor_is_new(known, device))
        r = zero_change_add_at_end(db, name, sensor_change_from(known, device), err);
    if (r >= 0 && device->same_sensor_as)
        r = drop_denied(db, device, name, dropped_ms, err);
    return r < 0 ? r : segments_update(db, name, err);
}

static int announce_new_sensor(struct db *db, const struct device *device,
                               const struct sensor_identity *known, struct error *err)
{
    const struct event event = {
        .kind = EVENT_SENSOR_CHANGED, .device = device->name, .new_zero = true};
    char detail[EVENT_MAX_DETAIL] = "", edited[512];

    if (!text_equal(known->model, device->model->name))
        text_append(detail, sizeof(detail), "its model was %s, and is now %s", known->model,
                    device->model->name);
    else
        text_append(detail, sizeof(detail),
                    "its serial number was %s, and is now %s, so any movement between the two is "
                    "left out; if it is the same sensor, add `same_sensor_as: %s` to the device",
                    known->serial_number, device->serial_number, known->serial_number);

    int r = sensors_list_passed_edits(db, device, edited, sizeof(edited), err);
    if (edited[0])
        text_append(detail, sizeof(detail),
                    "; the recent edit of %s counts for the new sensor only", edited);
    if (r >= 0)
        r = event_emit(db_events(db), event, err, "%s", detail);
    if (r >= 0)
        r = sql_run(db, "UPDATE device SET carried_zeroing = zeroing WHERE name = ?1",
                    SQL_ARGS(SQL_STR(device->name)), err);
    return r;
}

static int record_known(struct db *db, const char *device, const struct sensor_identity *sensor,
                        struct error *err)
{
    return sql_run(
        db, "UPDATE device SET model = ?2, known_serial_number = nullif(?3, '') WHERE name = ?1",
        SQL_ARGS(SQL_STR(device), SQL_STR(sensor->model), SQL_STR(sensor->serial_number)), err);
}

int sensors_record(struct db *db, const struct device *device, const struct site *site,
                   struct error *err)
{
    struct sensor_identity known;
    const struct device *newest;
    struct error gone;
    int64_t dropped_ms = 0;

    int r = read_known(db, device->name, &known, err);
    if (r <= 0)
        return r;
    const struct sensor_identity sensor = sensor_identity_after(&known, device);
    if (sensor_identity_equal(&known, &sensor) && !device->same_sensor_as)
        return 0;

    r = record_known(db, device->name, &sensor, err);
    for (size_t i = 0; r >= 0 && i < device->channel_count; i++)
        r = record_channel(db, device,
                           (struct channel_name){device->name, device->channels[i].name}, &known,
                           &dropped_ms, err);
    if (r >= 0 && site_find_device(site, device->name, &newest, &gone) >= 0)
        r = channel_settings_record_device(db, newest, err);
    if (r >= 0 && sensor_is_new(&known, device))
        r = announce_new_sensor(db, device, &known, err);
    if (r >= 0 && dropped_ms != 0)
        r = event_emit(db_events(db),
                       (struct event){.kind = EVENT_CONFIGURATION_CHANGED, .device = device->name},
                       err,
                       "device %s: %s and %s are the same sensor, so the movement that was left "
                       "out at %s is restored",
                       device->name, device->same_sensor_as, device->serial_number,
                       time_format(dropped_ms).text);
    return r < 0 ? r : 1;
}
