#include "delivery/forward_position.h"

#include "base/array.h"
#include "base/text.h"

void forward_position_clear(struct forward_position *position)
{
    free(position->series);
    *position = (struct forward_position){0};
}

bool forward_position_is_empty(const struct forward_position *position)
{
    return !position->has.log && !position->has.alarms && !position->has.events &&
           !position->has.outages && !position->has.devices && !position->has.changes &&
           !position->has.moved_events && position->series_count == 0;
}

bool forward_position_is_in(const struct forward_position *position, const char *log_uuid)
{
    return position->has.log && text_equal(position->log.text, log_uuid);
}

/* Where the series is, or belongs. */
static size_t index_of(const struct forward_position *position, int64_t series_id)
{
    size_t low = 0, high = position->series_count;
    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (position->series[middle].id < series_id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct sent_series *forward_position_find(const struct forward_position *position,
                                                int64_t series_id)
{
    const size_t i = index_of(position, series_id);
    return i < position->series_count && position->series[i].id == series_id ? &position->series[i]
                                                                             : NULL;
}

int forward_position_put(struct forward_position *position, const struct sent_series *series,
                         struct error *err)
{
    const size_t i = index_of(position, series->id), later = position->series_count - i;
    if (later == 0 || position->series[i].id != series->id) {
        if (!ARRAY_ADD(position->series, position->series_count))
            return error_no_memory(err);
        memmove(&position->series[i + 1], &position->series[i], later * sizeof(*series));
    }
    position->series[i] = *series;
    return 0;
}

int forward_position_advance(struct forward_position *position, const struct forward_position *step,
                             struct error *err)
{
    if (step->has.alarms) {
        position->has.alarms = true;
        position->alarms = step->alarms;
    }
    if (step->has.events) {
        position->has.events = true;
        position->events = step->events;
    }
    if (step->has.outages) {
        position->has.outages = true;
        position->outages = step->outages;
    }
    if (step->has.devices) {
        position->has.devices = true;
        position->devices = step->devices;
    }
    if (step->has.changes) {
        position->has.changes = true;
        position->changes = step->changes;
    }
    if (step->has.moved_events) {
        position->has.moved_events = true;
        position->moved_events = step->moved_events;
    }
    int r = 0;
    for (size_t i = 0; r >= 0 && i < step->series_count; i++)
        r = forward_position_put(position, &step->series[i], err);
    return r;
}
