#include "store/tables/devices.h"

#include "store/sql.h"

static struct sql_value address_of(const struct device *device)
{
    return device->address < 0 ? SQL_NONE : SQL_INT(device->address);
}

static int add_device(struct db *db, const struct device *device, struct error *err)
{
    return sql_run(db,
                   "INSERT INTO device (name, bus, model, address, serial_number,"
                   "    known_serial_number, configured)"
                   " VALUES (?1, ?2, ?3, ?4, ?5, ?5, 0) ON CONFLICT DO NOTHING",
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

int devices_record_place(struct db *db, const struct device *device, struct error *err)
{
    const int r =
        sql_run(db, "UPDATE device SET bus = ?2, address = ?3, serial_number = ?4 WHERE name = ?1",
                SQL_ARGS(SQL_STR(device->name), SQL_STR(device->bus->name), address_of(device),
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
