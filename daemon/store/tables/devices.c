#include "store/tables/devices.h"

#include "base/text.h"
#include "calc/sensor_identity.h"
#include "store/sql.h"
#include "store/tables/events.h"

static struct sql_value address_of(const struct device *device)
{
    return device->address < 0 ? SQL_NONE : SQL_INT(device->address);
}

static int add_device(struct db *db, const struct device *device, struct error *err)
{
    return sql_run(db,
                   "INSERT INTO device (name, bus, model, address, serial_number, configured)"
                   " VALUES (?1, ?2, ?3, ?4, ?5, 0) ON CONFLICT DO NOTHING",
                   SQL_ARGS(SQL_STR(device->name), SQL_STR(device->bus->name),
                            SQL_STR(device->model->name), address_of(device),
                            SQL_STR(device->serial_number)),
                   err);
}

int devices_record(struct db *db, const struct site *site, struct error *err)
{
    int r = sql_run(db, "UPDATE log SET site = ?1", SQL_ARGS(SQL_STR(site->name)), err);
    if (r >= 0)
        r = sql_run(db, "UPDATE device SET configured = 0", NULL, err);

    for (size_t b = 0; r >= 0 && b < site->bus_count; b++) {
        for (size_t d = 0; r >= 0 && d < site->buses[b].device_count; d++) {
            const struct device *device = &site->buses[b].devices[d];

            r = add_device(db, device, err);
            if (r >= 0)
                r = sql_run(db,
                            "UPDATE device SET configured = 1, description = ?2 WHERE name = ?1",
                            SQL_ARGS(SQL_STR(device->name), SQL_STR(device->description)), err);
        }
    }
    return MIN(r, 0);
}

/* Leaves `change` empty if it is the same sensor, as far as anyone has said. */
static int describe_change(struct db *db, const struct device *device, struct error *change,
                           struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;

    int r = sql_select(db, "SELECT model, serial_number FROM device WHERE name = ?1",
                       SQL_ARGS(SQL_STR(device->name)), &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r <= 0)
        return r;

    const char *model = sql_text(rows, 0), *serial_number = sql_text(rows, 1);
    const struct sensor_identity known = sensor_identity_of(model, serial_number);
    if (!sensor_is_new(&known, device))
        return 0;
    if (!text_equal(model, device->model->name))
        error_write(change, "its model was %s, and is now %s", model, device->model->name);
    else
        error_write(change, "its serial number was %s, and is now %s", serial_number,
                    device->serial_number);
    return 0;
}

int devices_record_sensor(struct db *db, const struct device *device, struct error *err)
{
    struct error change = {""};

    int r = describe_change(db, device, &change, err);
    if (r >= 0 && change.text[0])
        r = event_emit(
            db_events(db),
            (struct event){.kind = EVENT_SENSOR_CHANGED, .device = device->name, .new_zero = true},
            err, "%s", change.text);
    if (r >= 0)
        r = sql_run(db,
                    "UPDATE device SET bus = ?2, model = ?3, address = ?4, serial_number = ?5"
                    " WHERE name = ?1",
                    SQL_ARGS(SQL_STR(device->name), SQL_STR(device->bus->name),
                             SQL_STR(device->model->name), address_of(device),
                             SQL_STR(device->serial_number)),
                    err);
    return MIN(r, 0);
}

int devices_identify(struct db *db, struct series_owner *owner, struct error *err)
{
    const struct sql_value *name = SQL_ARGS(SQL_STR(owner->device->name));

    int r = add_device(db, owner->device, err);
    if (r >= 0)
        r = sql_get_int(db, "SELECT id FROM device WHERE name = ?1", name, &owner->device_id, err);
    if (r >= 0)
        r = sql_get_int(db, "SELECT zeroing FROM device WHERE name = ?1", name, &owner->zeroing,
                        err);
    return MIN(r, 0);
}
