#include "calc/segments.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "calc/calibration.h"
#include "calc/sensor_history.h"

struct layout {
    const struct movement_basis *basis;
    int (*each)(void *context, const struct segment *segment);
    void *context;
};

struct channel_settings channel_settings_after(const struct channel_settings *old,
                                               struct channel_ref target)
{
    return (struct channel_settings){
        .from = POSITION_START,
        .length_m = target.channel->gauge_length_m > 0 ? target.channel->gauge_length_m : NAN,
        .coefficient = target.channel->temperature_coefficient,
        .sensor = sensor_identity_after(&old->sensor, target.device),
    };
}

bool channel_settings_equal(const struct channel_settings *a, const struct channel_settings *b)
{
    return (a->length_m == b->length_m || (isnan(a->length_m) && isnan(b->length_m))) &&
           a->coefficient == b->coefficient && sensor_identity_equal(&a->sensor, &b->sensor);
}

size_t segments_zero_at(const struct movement_basis *basis, struct position position)
{
    size_t zero = 0;
    while (zero < basis->zero_change_count &&
           !position_before(position, basis->zero_changes[zero].cut))
        zero++;
    return zero;
}

struct position segments_zero_end(const struct movement_basis *basis, size_t zero)
{
    return zero < basis->zero_change_count ? basis->zero_changes[zero].cut : POSITION_END;
}

static void adopt_zero(const struct movement_basis *basis, size_t zero, struct attitude attitude,
                       struct segment *segment)
{
    const double coefficient = sensor_coefficient(basis, zero);
    segment->sensor = sensor_scale(basis, zero);
    segment->zero = attitude;
    segment->drift = coefficient * segment->sensor->temperature_gain;
    if (isnan(segment->drift))
        segment->drift = coefficient; /* a correction with no temperature gives no movement */
}

double segment_change(const struct segment *segment, struct attitude attitude)
{
    const struct calibration scale = segment->sensor->calibration;
    const double warming = attitude.temperature_raw - segment->zero.temperature_raw;

    return (attitude.raw - segment->zero.raw) * scale.multiplier / scale.divisor +
           segment->carried - (segment->drift == 0 ? 0 : segment->drift * warming);
}

/* The angle stays as it was read, whatever becomes of `offset`, unless the scale was wrong. */
static double baseline_angle(const struct movement_basis *basis, const struct baseline *baseline,
                             const struct series_scale *sensor)
{
    if (strcmp(sensor->unit, "deg") != 0)
        return NAN;
    if (calibration_gain(series_scale_at(basis, baseline->last)->calibration) ==
        calibration_gain(sensor->calibration))
        return baseline->value;
    return calibration_apply(sensor->calibration, baseline->attitude.raw);
}

static int emit(const struct layout *layout, struct segment segment, struct position from,
                struct position to)
{
    for (size_t i = 0; i < layout->basis->series_count; i++) {
        segment.series = &layout->basis->series[i];
        const int64_t id = segment.series->id;
        segment.from_ms = id == from.series ? from.ts_ms : INT64_MIN;
        segment.to_ms = id == to.series ? to.ts_ms : INT64_MAX;
        if (id < from.series || id > to.series || segment.from_ms >= segment.to_ms)
            continue;
        const int r = layout->each(layout->context, &segment);
        if (r < 0)
            return r;
    }
    return 0;
}

static int lay_out_baseline(const struct layout *layout, const struct baseline *baseline,
                            struct position from, struct position to)
{
    const struct movement_basis *basis = layout->basis;
    size_t zero = segments_zero_at(basis, baseline->last);
    struct segment segment = {
        .baseline_id = baseline->id,
        .length_m =
            basis->settings_count > 0 ? basis->settings[basis->settings_count - 1].length_m : NAN,
    };
    adopt_zero(basis, zero, baseline->attitude, &segment);
    segment.angle_deg = baseline_angle(basis, baseline, segment.sensor);
    const char *unit = segment.sensor->unit;
    if (zero > 0)
        from = position_later(from, basis->zero_changes[zero - 1].cut);
    int r = emit(layout, segment, from, position_earlier(to, segments_zero_end(basis, zero)));

    /* A zero that ended before it had settled is passed over, and the movement carried on. */
    for (bool settled = true; r >= 0 && zero < basis->zero_change_count; zero++) {
        const struct zero_change *zero_change = &basis->zero_changes[zero];
        if (settled)
            segment.carried = segment_change(&segment, zero_change->before);
        settled = !isnan(zero_change->after.raw);
        if (!settled)
            continue;
        adopt_zero(basis, zero + 1, zero_change->after, &segment);
        if (strcmp(segment.sensor->unit, unit) != 0)
            segment.carried = NAN;
        r = emit(layout, segment, position_later(zero_change->resume, zero_change->cut),
                 position_earlier(to, segments_zero_end(basis, zero + 1)));
    }
    return r;
}

/* Where the first of the baselines taken after this one takes over. */
static struct position baseline_end(const struct movement_basis *basis, size_t index)
{
    struct position end = POSITION_END;
    for (size_t i = index + 1; i < basis->baseline_count; i++)
        end = position_earlier(end, basis->baselines[i].last);
    return end;
}

int segments_lay_out(const struct movement_basis *basis,
                     int (*each)(void *context, const struct segment *segment), void *context)
{
    const struct layout layout = {basis, each, context};
    bool earliest = true;
    for (size_t i = 0; basis->series_count > 0 && i < basis->baseline_count; i++) {
        const struct baseline *baseline = &basis->baselines[i];
        const struct position end = baseline_end(basis, i);
        if (!position_before(baseline->last, end))
            continue;
        const int r =
            lay_out_baseline(&layout, baseline, earliest ? baseline->first : baseline->last, end);
        if (r < 0)
            return r;
        earliest = false;
    }
    return 0;
}

void movement_basis_free(struct movement_basis *basis)
{
    free(basis->series);
    free(basis->baselines);
    free(basis->zero_changes);
    free(basis->settings);
}
