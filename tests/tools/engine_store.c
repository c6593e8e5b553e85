#include "engine_store.h"

#include <math.h>
#include <stdio.h>

#include "alarm/inputs.h"
#include "base/array.h"
#include "base/text.h"

void or_exit(int result, const struct error *err)
{
    if (result < 0) {
        fprintf(stderr, "%s\n", err->text);
        exit(EXIT_FAILURE);
    }
}

static void *or_abort(void *allocated)
{
    if (!allocated)
        abort();
    return allocated;
}
#define ADD(array, count) ((__typeof__(array))or_abort(ARRAY_ADD(array, count)))

void engine_store_free(struct engine_store *store)
{
    for (size_t i = 0; i < STORE_MAX_DEVICES; i++)
        free(store->devices[i].history);
    free(store->rows);
    free(store->memories);
}

static struct stored_device *stored_device(struct engine_store *store, const struct device *device)
{
    return &store->devices[device - device->bus->devices];
}

void engine_store_reading(struct engine_store *store, const struct device *device,
                          struct reading reading, struct reading temperature, int64_t ts_ms)
{
    struct stored_device *stored = stored_device(store, device);
    const bool has_temperature = temperature.quality == QUALITY_GOOD;

    stored->answered_ms = ts_ms;
    if (reading.quality != QUALITY_GOOD)
        return;
    *ADD(stored->history, stored->history_count) = (struct timed_value){ts_ms, reading.raw};
    /* Positions are only counted, so that they keep their order when the clock steps back. */
    if (has_temperature || device->channels->temperature_coefficient == 0)
        stored->newest = (struct point){{1, ++store->point_count},
                                        {reading.raw, has_temperature ? temperature.raw : NAN}};
}

void engine_store_baseline(struct engine_store *store, const struct device *device)
{
    struct stored_device *stored = stored_device(store, device);

    stored->baseline = (struct baseline){
        .id = ++store->baseline_count,
        .first = stored->newest.position,
        .last = stored->newest.position,
        .attitude = stored->newest.attitude,
        .value = stored->newest.attitude.raw / 1000,
    };
}

void engine_store_acknowledge(struct engine_store *store, const char *name, int64_t ts_ms)
{
    for (struct alarm_row *row = store->rows; row < store->rows + store->row_count; row++)
        if (row->cleared_ms == 0 && text_equal(row->name, name))
            row->acknowledged_ms = ts_ms;
}

static void store_row(struct engine_store *store, const struct alarm_row *row)
{
    size_t i = 0;
    while (i < store->row_count && !text_equal(store->rows[i].uid, row->uid))
        i++;
    *(i < store->row_count ? &store->rows[i] : ADD(store->rows, store->row_count)) = *row;
}

static struct named_memory *find_memory(const struct engine_store *store, const char *name)
{
    for (size_t i = 0; i < store->memory_count; i++)
        if (text_equal(store->memories[i].name, name))
            return &store->memories[i];
    return NULL;
}

static void store_memory(struct engine_store *store, const struct named_memory *memory)
{
    struct named_memory *old = find_memory(store, memory->name);

    *(old ? old : ADD(store->memories, store->memory_count)) = *memory;
    for (struct alarm_row *row = store->rows; row < store->rows + store->row_count; row++)
        if (row->kind == ROW_LEVEL && row->cleared_ms == 0 && !isnan(memory->peak) &&
            text_equal(row->name, memory->name))
            row->peak = memory->peak;
}

void engine_store_commit(struct engine_store *store, struct engine *engine)
{
    CLEANUP(alarm_updates_free) struct alarm_updates updates = {0};
    struct error err;

    or_exit(engine_updates(engine, &updates, &err), &err);
    for (size_t i = 0; i < updates.row_count; i++)
        store_row(store, &updates.rows[i]);
    if (updates.all_memories)
        store->memory_count = 0;
    for (size_t i = 0; i < updates.memory_count; i++)
        store_memory(store, &updates.memories[i]);
    store->epoch = updates.epoch;
    engine_saved(engine, updates.version);
}

static void give_channel(const struct stored_device *stored, const struct device *device,
                         struct stored_channel *channel)
{
    struct tracker_start *start = &channel->start;
    struct series_scale *series = ADD(start->basis.series, start->basis.series_count);

    channel->target = (struct channel_ref){device, device->channels};
    *series = (struct series_scale){
        .id = 1,
        .calibration = device->channels->calibration,
        .temperature_gain = device_channel(device, TEMPERATURE_CHANNEL) ? 0.01 : NAN,
    };
    text_copy(series->unit, sizeof(series->unit), device->channels->unit);
    *ADD(start->basis.baselines, start->basis.baseline_count) = stored->baseline;
    *ADD(start->recent, start->recent_count) = stored->newest;
    start->end = position_next(stored->newest.position);
}

static void give_alarm(struct engine_store *store, const struct site *site,
                       const struct alarm *alarm, struct stored_alarm *given)
{
    const struct named_memory *memory = find_memory(store, alarm->name);
    const struct device *first = alarm->chain ? site->buses->devices : alarm->target.device;
    const struct stored_device *stored = stored_device(store, first);
    struct error err;

    if (memory)
        given->memory = memory->memory;
    given->answered_ms = stored->answered_ms;
    for (size_t i = 0; i < site->buses->device_count; i++)
        if ((alarm->chain || alarm->of != ALARM_OF_VALUE) &&
            alarm_reads_device(alarm, site->buses->devices[i].name) &&
            store->devices[i].baseline.id > given->work.zero_number)
            given->work.zero_number = store->devices[i].baseline.id;
    if (alarm->rate_over_ms == 0)
        return;
    or_exit(rate_history_init(&given->history, alarm->rate_over_ms, first->interval_ms, &err),
            &err);
    for (size_t i = 0; i < stored->history_count; i++)
        rate_history_add(&given->history, stored->history[i]);
}

void engine_store_give(struct engine_store *store, struct engine *engine, const struct site *site,
                       struct alarm_time now)
{
    CLEANUP(alarm_basis_free) struct alarm_basis basis = {.site = site};

    engine_store_commit(store, engine);
    for (size_t i = 0; i < site->buses->device_count; i++)
        if (store->devices[i].baseline.id != 0)
            give_channel(&store->devices[i], &site->buses->devices[i],
                         ADD(basis.channels, basis.channel_count));
    for (size_t i = 0; i < store->row_count; i++)
        if (store->rows[i].cleared_ms == 0)
            *ADD(basis.open_rows, basis.open_count) = store->rows[i];
    basis.alarms = or_abort(calloc(site->alarm_count + 1, sizeof(*basis.alarms)));
    for (size_t i = 0; i < site->alarm_count; i++)
        give_alarm(store, site, &site->alarms[i], &basis.alarms[i]);
    if (!engine_adopt(engine, &basis, store->epoch, now))
        or_exit(-1, &(struct error){.text = "the engine refused a basis that is up to date"});
}
