#include "export/curve.h"

#include <math.h>
#include <string.h>

#include "base/array.h"
#include "store/read/paces.h"

#define RAW_BINS 2880
#define MAX_HOURLY_BINS 18000
#define HOURLY_FROM_MS (6 * MS_PER_HOUR) /* a shorter period is always read whole */
#define RAW_UNTIL_MS (30 * MS_PER_DAY)   /* and a longer one always by the hour */
#define PATCHY_BELOW 0.9                 /* of an hour's polls */

const char *subject_unit(const struct subject *subject)
{
    if (subject->of == ALARM_OF_DISPLACEMENT)
        return "mm";
    return subject->of == ALARM_OF_MM_PER_M ? "mm/m" : subject->unit;
}

static void tally_merge(struct tally *into, const struct tally *tally)
{
    if (into->count == 0) {
        *into = *tally;
        return;
    }
    into->first_ms = MIN(into->first_ms, tally->first_ms);
    into->last_ms = MAX(into->last_ms, tally->last_ms);
    into->min = fmin(into->min, tally->min);
    into->max = fmax(into->max, tally->max);
    into->count += tally->count;
    into->mean += (tally->mean - into->mean) * (double)tally->count / (double)into->count;
}

static size_t bin_of(const struct curve *curve, int64_t ts_ms)
{
    int64_t bin = (ts_ms - curve->origin_ms) / curve->bin_ms;
    return (size_t)MAX(0, MIN(bin, (int64_t)curve->bin_count - 1));
}

static void note_extremes(void *context, const struct tally *tally)
{
    struct curve *curve = context;
    if (!(tally->min >= curve->lowest.value))
        curve->lowest = (struct curve_point){tally->first_ms, tally->min};
    if (!(tally->max <= curve->highest.value))
        curve->highest = (struct curve_point){tally->first_ms, tally->max};
    if (isnan(curve->latest.value) || tally->last_ms >= curve->latest.ts_ms)
        curve->latest = (struct curve_point){tally->last_ms, tally->mean};
    curve->count += tally->count;
}

static void add_tally(void *context, const struct tally *tally)
{
    struct curve *curve = context;
    tally_merge(&curve->bins[bin_of(curve, tally->first_ms)].tally, tally);
    note_extremes(curve, tally);
}

static const struct curve no_curve = {
    .lowest.value = NAN, .highest.value = NAN, .latest.value = NAN};

/* Reads the hour of one of the curve's points, which `offset` names, to find the reading itself. */
static int sharpen(const struct curve_request *request, const struct subject *subject,
                   struct curve *curve, size_t offset, struct error *err)
{
    struct curve hour = no_curve;
    struct curve_point *point = (struct curve_point *)((char *)curve + offset);
    int64_t hour_ms = period_floor(point->ts_ms, MS_PER_HOUR);
    const struct period period = {MAX(hour_ms, curve->period.from_ms),
                                  MIN(hour_ms + MS_PER_HOUR, curve->period.to_ms)};
    int r = values_each(request->db, request->catalog, subject, period, note_extremes, &hour, err);
    if (r >= 0 && hour.count > 0)
        *point = *(struct curve_point *)((char *)&hour + offset);
    return r;
}

static int read_hours(const struct curve_request *request, const struct subject *subject,
                      struct curve *curve, struct error *err)
{
    static const size_t points[] = {offsetof(struct curve, lowest), offsetof(struct curve, highest),
                                    offsetof(struct curve, latest)};
    int r = values_each_hour(request->db, request->catalog, subject, curve->period, add_tally,
                             curve, err);
    for (size_t i = 0; r >= 0 && curve->count > 0 && i < ARRAY_SIZE(points); i++)
        r = sharpen(request, subject, curve, points[i], err);
    return r;
}

/* Returns 1 to read by the hour. */
static int choose_hourly(const struct curve_request *request, const struct subject *subject,
                         struct error *err)
{
    const struct period period = request->period;
    int64_t span_ms = period.to_ms - period.from_ms, rows = 0;
    if (span_ms >= RAW_UNTIL_MS)
        return 1;
    for (size_t i = 0; i < request->catalog->series_count; i++) {
        const struct series *series = &request->catalog->series[i];
        if (series->part != 0 || strcmp(series->device, subject->device) != 0)
            continue;
        int64_t polls;
        const int r = paces_count_polls(request->db, series, period, &polls, err);
        if (r < 0)
            return r;
        rows += polls;
    }
    if (span_ms >= HOURLY_FROM_MS && rows > request->max_rows)
        return 1;
    return values_are_trimmed(request->db, request->catalog, subject, period, err);
}

/* A bin in which the pace changed gets the series' own, which is the slowest. */
static int note_paces(struct curve *curve, struct db *db, const struct series *series, int slot,
                      struct error *err)
{
    struct pace pace = {0};
    for (size_t i = bin_of(curve, series->first_ms); i <= bin_of(curve, series->last_ms); i++) {
        const int64_t from_ms = curve->origin_ms + (int64_t)i * curve->bin_ms;
        const int r = pace_find(db, series, from_ms, &pace, err);
        if (r < 0)
            return r;
        const bool steady = from_ms + curve->bin_ms <= pace.period.to_ms;
        const int64_t pace_ms = channel_pace_ms(steady ? pace.interval_ms : series->interval_ms,
                                                series->channels[slot].slow);
        curve->bins[i].pace_ms = MAX(curve->bins[i].pace_ms, pace_ms);
    }
    return 0;
}

static int note_series(struct curve *curve, const struct curve_request *request,
                       const struct subject *subject, struct error *err)
{
    const struct catalog *catalog = request->catalog;
    int r = 0;
    for (size_t i = 0; r >= 0 && i < catalog->series_count; i++) {
        const struct series *series = &catalog->series[i];
        int slot = series_slot(series, subject->device, subject->channel);
        if (slot < 0 || !series_overlaps(series, curve->period))
            continue;
        curve->bins[bin_of(curve, series->first_ms)].new_series = true;
        r = note_paces(curve, request->db, series, slot, err);
    }
    return r;
}

/* Where the clock has stepped back, the reading made last is not the one dated last. */
static int correct_latest(const struct curve_request *request, const struct subject *subject,
                          struct curve *curve, struct error *err)
{
    int slot;
    const struct series *newest = subject_series(request->catalog, subject, curve->period, &slot);
    if (curve->count == 0 || !newest || newest->last_ms >= curve->latest.ts_ms)
        return 0;
    struct curve last = no_curve;
    const struct period instant = {newest->last_ms, newest->last_ms + 1};
    int r = values_each(request->db, request->catalog, subject, instant, note_extremes, &last, err);
    if (r >= 0 && last.count > 0)
        curve->latest = last.latest;
    return r;
}

int curve_load(const struct curve_request *request, const struct subject *subject,
               struct curve *curve, struct error *err)
{
    const struct period period = request->period;
    int hourly = choose_hourly(request, subject, err);
    if (hourly < 0)
        return hourly;

    CLEANUP(curve_clear) struct curve loaded = no_curve;
    int64_t grain_ms = hourly ? MS_PER_HOUR : 1, bins = hourly ? MAX_HOURLY_BINS : RAW_BINS;
    loaded.period = period;
    loaded.hourly = hourly;
    loaded.origin_ms = period_floor(period.from_ms, grain_ms);
    int64_t span_ms = MAX(period.to_ms - loaded.origin_ms, 1);
    loaded.bin_ms = period_ceil(span_ms, bins * grain_ms) / bins;
    loaded.bin_count = (size_t)(period_ceil(span_ms, loaded.bin_ms) / loaded.bin_ms);
    loaded.bins = calloc(loaded.bin_count, sizeof(*loaded.bins));
    if (!loaded.bins)
        return error_no_memory(err);

    int r = note_series(&loaded, request, subject, err);
    if (r < 0)
        return r;
    r = hourly
            ? read_hours(request, subject, &loaded, err)
            : values_each(request->db, request->catalog, subject, period, add_tally, &loaded, err);
    if (r < 0 || (r = correct_latest(request, subject, &loaded, err)) < 0)
        return r;
    *curve = loaded;
    loaded.bins = NULL;
    return 0;
}

void curve_clear(struct curve *curve)
{
    free(curve->bins);
    curve->bins = NULL;
    curve->bin_count = 0;
}

double curve_mean(const struct curve *curve, struct period period)
{
    double total = 0, covered_ms = 0;
    for (size_t i = 0; i < curve->bin_count; i++) {
        const struct curve_bin *bin = &curve->bins[i];
        const struct tally *tally = &bin->tally;
        if (tally->count == 0 || tally->first_ms < period.from_ms ||
            tally->first_ms >= period.to_ms)
            continue;
        const double pace_ms = (double)MAX(bin->pace_ms, 1);
        const double weight_ms =
            fmin((double)tally->count * pace_ms, fmax((double)curve->bin_ms, pace_ms));
        total += tally->mean * weight_ms;
        covered_ms += weight_ms;
    }
    return covered_ms > 0 ? total / covered_ms : NAN;
}

/* A rollup does not say when in its hour it was read, so a series' first hour may be a full one. */
static bool is_patchy(const struct curve_bin *bin)
{
    double polls = floor((double)(bin->tally.last_ms - bin->tally.first_ms + 1) /
                         (double)MAX(bin->pace_ms, 1));
    return !bin->new_series && (double)bin->tally.count < PATCHY_BELOW * polls;
}

int curve_thin(const struct curve *curve, int columns, struct outline *outline, struct error *err)
{
    const struct period period = curve->period;
    const int64_t column_ms = period_ceil(MAX(period.to_ms - period.from_ms, 1), columns) / columns;
    AUTO_FREE struct stroke *strokes = NULL;
    struct stroke *stroke = NULL;
    size_t count = 0;
    int64_t column = 0, slowest_ms = 0; /* of the paces since the last reading */

    for (size_t i = 0; i < curve->bin_count; i++) {
        const struct curve_bin *bin = &curve->bins[i];
        slowest_ms = MAX(slowest_ms, bin->pace_ms);
        if (bin->tally.count == 0)
            continue;
        int64_t apart_ms = bin->tally.first_ms - (stroke ? stroke->tally.last_ms : period.from_ms);
        bool gap = curve_is_gap(apart_ms, slowest_ms);
        bool drawn = gap && 2 * apart_ms >= column_ms;
        int64_t here = (bin->tally.first_ms - period.from_ms) / column_ms;
        if (!stroke || drawn || here != column) {
            if (!(stroke = ARRAY_ADD(strokes, count)))
                return error_no_memory(err);
            stroke->after_gap = drawn;
            column = here;
        }
        tally_merge(&stroke->tally, &bin->tally);
        stroke->pace_ms = slowest_ms = bin->pace_ms;
        stroke->patchy = stroke->patchy || (gap && !drawn) || is_patchy(bin);
    }
    *outline = (struct outline){TAKE(strokes), count};
    return 0;
}
