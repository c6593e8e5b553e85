#include "calc/segments.h"

#include <math.h>
#include <string.h>

struct layout {
    const struct channel_facts *facts;
    int (*each)(void *context, const struct span *span);
    void *context;
};

size_t spans_zero_at(const struct channel_facts *facts, struct place place)
{
    size_t zero = 0;
    while (zero < facts->splice_count && !place_before(place, facts->splices[zero].cut))
        zero++;
    return zero;
}

static struct place zero_end(const struct channel_facts *facts, size_t zero)
{
    return zero < facts->splice_count ? facts->splices[zero].cut : PLACE_END;
}

static struct place sensor_end(const struct channel_facts *facts, size_t zero)
{
    while (zero < facts->splice_count && !facts->splices[zero].new_sensor)
        zero++;
    return zero_end(facts, zero);
}

/* A sensor is read throughout with the last scale and coefficient that it was given. */
static const struct series_facts *last_series(const struct channel_facts *facts, struct place end)
{
    size_t index = facts->series_count - 1;
    while (index > 0 && facts->series[index].id > end.series)
        index--;
    return &facts->series[index];
}

double spans_coefficient(const struct channel_facts *facts, size_t zero)
{
    const struct place end = sensor_end(facts, zero);
    double coefficient = 0;
    for (size_t i = 0; i < facts->gauge_count && place_before(facts->gauges[i].from, end); i++)
        coefficient = facts->gauges[i].coefficient;
    return coefficient;
}

static double gain(const struct series_facts *series)
{
    return series->calibration.multiplier / series->calibration.divisor;
}

static void adopt_zero(const struct channel_facts *facts, size_t zero, struct attitude attitude,
                       struct span *span)
{
    const double coefficient = spans_coefficient(facts, zero);
    span->sensor = last_series(facts, sensor_end(facts, zero));
    span->zero = attitude;
    span->drift = coefficient * span->sensor->temperature_gain;
    if (isnan(span->drift))
        span->drift = coefficient; /* a correction with no temperature gives no movement */
}

/* As the view private_change has it. */
static double change_at(const struct span *span, struct attitude attitude)
{
    const double warming = attitude.temperature_raw - span->zero.temperature_raw;
    return (attitude.raw - span->zero.raw) * gain(span->sensor) + span->carried -
           (span->drift == 0 ? 0 : span->drift * warming);
}

/* The angle stays as it was read, whatever becomes of `offset`, unless the scale was wrong. */
static double baseline_angle(const struct channel_facts *facts, const struct baseline *baseline,
                             const struct series_facts *sensor)
{
    if (strcmp(sensor->unit, "deg") != 0)
        return NAN;
    if (gain(last_series(facts, baseline->last)) == gain(sensor))
        return baseline->value;
    return calibration_apply(sensor->calibration, baseline->attitude.raw);
}

static int emit(const struct layout *layout, struct span span, struct place from, struct place to)
{
    for (size_t i = 0; i < layout->facts->series_count; i++) {
        span.series = &layout->facts->series[i];
        const int64_t id = span.series->id;
        span.from_ms = id == from.series ? from.ts_ms : INT64_MIN;
        span.to_ms = id == to.series ? to.ts_ms : INT64_MAX;
        if (id < from.series || id > to.series || span.from_ms >= span.to_ms)
            continue;
        const int r = layout->each(layout->context, &span);
        if (r < 0)
            return r;
    }
    return 0;
}

static int lay_out_baseline(const struct layout *layout, const struct baseline *baseline,
                            struct place from, struct place to)
{
    const struct channel_facts *facts = layout->facts;
    size_t zero = spans_zero_at(facts, baseline->last);
    struct span span = {
        .baseline_id = baseline->id,
        .length_m = facts->gauge_count > 0 ? facts->gauges[facts->gauge_count - 1].length_m : NAN,
    };
    adopt_zero(facts, zero, baseline->attitude, &span);
    span.angle_deg = baseline_angle(facts, baseline, span.sensor);
    const char *unit = span.sensor->unit;
    if (zero > 0)
        from = place_later(from, facts->splices[zero - 1].cut);
    int r = emit(layout, span, from, place_earlier(to, zero_end(facts, zero)));

    /* A zero that ended before it had settled is passed over, and the movement carried on. */
    for (bool settled = true; r >= 0 && zero < facts->splice_count; zero++) {
        const struct splice *splice = &facts->splices[zero];
        if (settled)
            span.carried = change_at(&span, splice->before);
        settled = !isnan(splice->after.raw);
        if (!settled)
            continue;
        adopt_zero(facts, zero + 1, splice->after, &span);
        if (strcmp(span.sensor->unit, unit) != 0)
            span.carried = NAN;
        r = emit(layout, span, place_later(splice->resume, splice->cut),
                 place_earlier(to, zero_end(facts, zero + 1)));
    }
    return r;
}

/* Where the first of the baselines taken after this one takes over. */
static struct place baseline_end(const struct channel_facts *facts, size_t index)
{
    struct place end = PLACE_END;
    for (size_t i = index + 1; i < facts->baseline_count; i++)
        end = place_earlier(end, facts->baselines[i].last);
    return end;
}

int spans_lay_out(const struct channel_facts *facts,
                  int (*each)(void *context, const struct span *span), void *context)
{
    const struct layout layout = {facts, each, context};
    bool earliest = true;
    for (size_t i = 0; facts->series_count > 0 && i < facts->baseline_count; i++) {
        const struct baseline *baseline = &facts->baselines[i];
        const struct place end = baseline_end(facts, i);
        if (!place_before(baseline->last, end))
            continue;
        const int r =
            lay_out_baseline(&layout, baseline, earliest ? baseline->first : baseline->last, end);
        if (r < 0)
            return r;
        earliest = false;
    }
    return 0;
}
