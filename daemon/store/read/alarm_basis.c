#include "store/read/alarm_basis.h"

#include <math.h>
#include <stdatomic.h>
#include <sys/param.h>

#include "alarm/inputs.h"
#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"
#include "calc/swap.h"
#include "store/read/answers.h"
#include "store/read/rate_past.h"
#include "store/read/readable/skipped.h"
#include "store/read/readable/virtual_tables.h"
#include "store/sql.h"
#include "store/tables/alarm_memory.h"
#include "store/tables/alarms.h"
#include "store/tables/baselines.h"
#include "store/tables/shelves.h"
#include "store/tables/zero_changes.h"

static atomic_bool met_damage;

static int read_start(struct db *db, struct channel_name name, struct tracker_start *start,
                      struct error *err)
{
    const struct movement_basis *basis = &start->basis;
    AUTO_POINTS struct points newest = {0};
    AUTO_POINTS struct points before = {0};

    int r = movement_basis_read(db, name, &start->basis, err);
    const size_t zero = basis->zero_change_count;
    /* Retention may have taken every reading. */
    if (r >= 0 && basis->series_count > 0)
        start->end = (struct position){basis->series[basis->series_count - 1].id, clock_utc_ms()};
    if (r >= 0)
        r = points_end(db, name, INT64_MAX, &start->end, err);
    if (r >= 0)
        r = zero_change_read_newest(db, name, basis, zero, &newest, err);
    if (r >= 0 && zero > 0 && isnan(basis->zero_changes[zero - 1].after.raw))
        r = zero_change_read_newest(db, name, basis, zero - 1, &before, err);
    if (r >= 0)
        r = zero_change_is_due(db, name, INT64_MAX, &start->sensor_changed, err);

    start->zero_moved = r > 0;
    start->noise = swap_noise(before.items, before.count);
    start->recent = TAKE(newest.items);
    start->recent_count = newest.count;
    return r;
}

static int read_device(struct db *db, const struct device *device, struct alarm_basis *basis,
                       struct error *err)
{
    int r = 0;

    for (size_t i = 0; r >= 0 && i < device->channel_count; i++) {
        const struct channel_name name = {device->name, device->channels[i].name};
        r = baseline_exists(db, name, err);
        if (r <= 0)
            continue;

        struct stored_channel *stored = ARRAY_ADD(basis->channels, basis->channel_count);
        if (!stored)
            return error_no_memory(err);
        stored->target = (struct channel_ref){device, &device->channels[i]};
        r = read_start(db, name, &stored->start, err);
    }
    return r;
}

static int keep_open_row(void *context, const struct alarm_row *row, struct error *err)
{
    struct alarm_basis *basis = context;
    struct alarm_row *kept = ARRAY_ADD(basis->open_rows, basis->open_count);

    if (!kept)
        return error_no_memory(err);
    *kept = *row;
    return 0;
}

/* Raises *number to the query's first column if that is higher, and then takes the second. */
static int keep_newest(struct db *db, const char *sql, const struct sql_value *args,
                       int64_t *number, char who[ALARM_MAX_WHO], struct error *err)
{
    AUTO_ROWS sqlite3_stmt *rows = NULL;
    int r = sql_select(db, sql, args, &rows, err);
    if (r >= 0)
        r = sql_next(db, rows, err);
    if (r > 0 && sqlite3_column_int64(rows, 0) > *number) {
        *number = sqlite3_column_int64(rows, 0);
        text_copy(who, ALARM_MAX_WHO, sql_is_null(rows, 1) ? "" : sql_text(rows, 1));
    }
    return r;
}

static int read_work(struct db *db, const struct alarm *alarm, struct channel_ref input,
                     struct sensor_work *work, struct error *err)
{
    const struct sql_value *device = SQL_ARGS(SQL_STR(input.device->name));
    const int r = keep_newest(db, "SELECT replaced_ms, replaced_by FROM device WHERE name = ?1",
                              device, &work->replaced_ms, work->replaced_by, err);
    if (r < 0)
        return r;
    if (alarm->of == ALARM_OF_VALUE)
        return keep_newest(db, "SELECT zeroing, NULL FROM device WHERE name = ?1", device,
                           &work->zero_number, work->zeroed_by, err);
    return keep_newest(db, "SELECT max(id), who FROM baseline WHERE device = ?1 AND channel = ?2",
                       SQL_ARGS(SQL_STR(input.device->name), SQL_STR(input.channel->name)),
                       &work->zero_number, work->zeroed_by, err);
}

static int read_alarm(struct db *db, const struct alarm *alarm, struct stored_alarm *stored,
                      struct error *err)
{
    const struct alarm_row blank = alarm_row_blank(alarm, ROW_LEVEL);
    const struct channel_ref *inputs;

    const size_t count = alarm_inputs(alarm, &inputs);
    int r = alarm_recall(db, &blank, &stored->memory, err);
    for (size_t i = 0; r >= 0 && i < count; i++)
        r = read_work(db, alarm, inputs[i], &stored->work, err);
    if (r >= 0)
        r = answers_last_ms(db, inputs->device->name, &stored->answered_ms, err);
    if (r >= 0 && alarm->rate_over_ms != 0)
        r = rate_past_read(db, alarm, stored->answered_ms, &stored->history, err);
    return r;
}

static int read_all(struct db *db, struct alarm_basis *basis, bool whole, struct error *err)
{
    const struct site *site = basis->site;

    int r = alarm_list_open(db, keep_open_row, basis, err);
    if (r >= 0)
        r = shelves_read(db, clock_utc_ms(), &basis->shelves, &basis->shelf_count, err);
    for (const struct bus *bus = site->buses; bus < site->buses + site->bus_count; bus++)
        for (size_t i = 0; r >= 0 && i < bus->device_count; i++)
            r = read_device(db, &bus->devices[i], basis, err);
    if (r < 0 || !whole)
        return r;

    basis->alarms = calloc(site->alarm_count + 1, sizeof(*basis->alarms));
    if (!basis->alarms)
        return error_no_memory(err);
    for (size_t i = 0; r >= 0 && i < site->alarm_count; i++)
        r = read_alarm(db, &site->alarms[i], &basis->alarms[i], err);
    return r;
}

static int read_snapshot(struct db *db, struct alarm_basis *basis, bool whole, struct error *err)
{
    /* Not db_begin(), which would take the write lock on the writer's connection. */
    int r = sql_run(db, "BEGIN DEFERRED", NULL, err);
    if (r >= 0)
        r = read_all(db, basis, whole, err);
    db_rollback(db);
    return MIN(r, 0);
}

/* On a connection of its own, since the writer's must go on seeing the real tables. */
static int read_around_damage(const char *path, struct alarm_basis *basis, bool whole,
                              struct error *err)
{
    AUTO_DB struct db *db = NULL;

    int r = db_open_reading(path, &db, err);
    if (r >= 0)
        r = readable_tables_substitute(db, false, err);
    if (r >= 0)
        r = read_snapshot(db, basis, whole, err);
    if (r >= 0 && skipped_is_news(db)) {
        skipped_warn(db, "the alarms do without");
        met_damage = true;
    }
    return r;
}

int alarm_basis_read(struct db *db, struct alarm_basis *basis, bool whole, struct error *err)
{
    const int r = read_snapshot(db, basis, whole, err);
    if (r != -EUCLEAN)
        return r;

    alarm_basis_free(basis);
    *basis = (struct alarm_basis){.site = basis->site};
    return read_around_damage(sqlite3_db_filename(sql_handle(db), "main"), basis, whole, err);
}

bool alarm_basis_met_damage(void)
{
    return atomic_exchange(&met_damage, false);
}
