#include "calc/sensor_history.h"

#include <math.h>

#include "base/text.h"
#include "calc/calibration.h"

/* How two series' scales differ. */
enum {
    OTHER_SIZE = 1 << 0,
    OTHER_SIGN = 1 << 1,
    OTHER_THERMOMETER = 1 << 2,
    OTHER_UNIT = 1 << 3,
};

/* One sensor's place in its channel's history. */
struct service_life {
    struct position start, end;
    struct position next_start; /* of the sensor after it */
    int64_t recent_ms;          /* edits since then may be that one's; INT64_MAX if none may */
};

/* The first reading at rest after this zero change or a later one. */
static struct position first_rest(const struct movement_basis *basis, size_t index)
{
    for (; index < basis->zero_change_count; index++)
        if (!isnan(basis->zero_changes[index].after.raw))
            return basis->zero_changes[index].resume;
    return POSITION_END;
}

static struct service_life life_of(const struct movement_basis *basis, size_t zero)
{
    size_t first = zero, last = zero;

    while (first > 0 && !basis->zero_changes[first - 1].new_sensor)
        first--;
    while (last < basis->zero_change_count && !basis->zero_changes[last].new_sensor)
        last++;

    const struct position end = segments_zero_end(basis, last);
    const bool taken = last < basis->zero_change_count && basis->zero_changes[last].takes_edits;
    return (struct service_life){
        .start = first > 0 ? first_rest(basis, first - 1) : POSITION_START,
        .end = end,
        .next_start = first_rest(basis, last),
        .recent_ms = taken ? end.ts_ms - SENSOR_RECENT_EDIT_MS : INT64_MAX,
    };
}

const struct series_scale *series_scale_at(const struct movement_basis *basis,
                                           struct position position)
{
    size_t index = basis->series_count - 1;

    while (index > 0 && basis->series[index].id > position.series)
        index--;
    return &basis->series[index];
}

/* The offset is left out, since movement does not depend on it. */
static unsigned differences(const struct series_scale *a, const struct series_scale *b)
{
    const double a_gain = calibration_gain(a->calibration);
    const double b_gain = calibration_gain(b->calibration);

    return (fabs(a_gain) != fabs(b_gain) ? OTHER_SIZE : 0) |
           ((a_gain < 0) != (b_gain < 0) ? OTHER_SIGN : 0) |
           (islessgreater(a->temperature_gain, b->temperature_gain) ? OTHER_THERMOMETER : 0) |
           (text_equal(a->unit, b->unit) ? 0 : OTHER_UNIT);
}

const struct series_scale *sensor_scale(const struct movement_basis *basis, size_t zero)
{
    const struct service_life life = life_of(basis, zero);
    const struct series_scale *last = series_scale_at(basis, life.end), *kept = last;
    /* Nothing is carried into another unit, so the old sensor needs its first scale too. */
    unsigned final = OTHER_UNIT | differences(last, series_scale_at(basis, life.next_start));

    for (; kept > basis->series && kept[-1].id >= life.start.series; kept--) {
        const unsigned edited = differences(kept - 1, kept);
        if (kept->first_ms <= life.recent_ms || (edited & final))
            break;
        final |= edited;
    }

    /* An edit that only put an earlier scale back is a correction. */
    for (const struct series_scale *earlier = basis->series;
         earlier < kept && differences(kept, last); earlier++)
        if (earlier->id >= life.start.series && !differences(earlier, last))
            return last;
    return kept;
}

/* The last that were recorded before a position, or NULL. */
static const struct channel_settings *settings_before(const struct movement_basis *basis,
                                                      struct position position)
{
    const struct channel_settings *found = NULL;

    for (size_t i = 0;
         i < basis->settings_count && position_before(basis->settings[i].from, position); i++)
        found = &basis->settings[i];
    return found;
}

/* Those of the reading at a position. */
static const struct channel_settings *settings_at(const struct movement_basis *basis,
                                                  struct position position)
{
    return settings_before(basis, position.ts_ms == INT64_MAX ? position : position_next(position));
}

double sensor_coefficient(const struct movement_basis *basis, size_t zero)
{
    const struct service_life life = life_of(basis, zero);
    const struct channel_settings *last = settings_before(basis, life.end), *edit = last;
    const struct channel_settings *first = settings_at(basis, life.start);
    const struct channel_settings *next = settings_at(basis, life.next_start);

    if (!last)
        return 0;
    if (!first || !next || next->coefficient != last->coefficient)
        return last->coefficient;

    while (edit > first && edit[-1].coefficient == last->coefficient)
        edit--;
    if (edit <= first || edit->from.ts_ms <= life.recent_ms)
        return last->coefficient;
    for (const struct channel_settings *earlier = first; earlier < edit; earlier++)
        if (earlier->coefficient == last->coefficient)
            return last->coefficient;
    return edit[-1].coefficient;
}

bool sensor_passes_edits_on(const struct movement_basis *basis, size_t zero)
{
    const struct position end = life_of(basis, zero).end;
    const struct channel_settings *last = settings_before(basis, end);

    return differences(sensor_scale(basis, zero), series_scale_at(basis, end)) ||
           (last && last->coefficient != sensor_coefficient(basis, zero));
}

struct zero_change sensor_change_from(const struct sensor_identity *known,
                                      const struct device *device)
{
    return (struct zero_change){.new_sensor = true,
                                .takes_edits = true,
                                .serial_only = text_equal(known->model, device->model->name)};
}

bool sensor_change_is_denied(const struct movement_basis *basis, const struct zero_change *change,
                             const struct device *device)
{
    const struct channel_settings *before = settings_before(basis, change->cut);
    const struct channel_settings *after = settings_at(basis, change->cut);

    return change->serial_only && device->same_sensor_as && before && after &&
           sensor_goes_by(&before->sensor, device) && sensor_goes_by(&after->sensor, device);
}
