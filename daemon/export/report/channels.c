/* Chooses and loads the charts of one device. */
#include <math.h>

#include "base/array.h"
#include "base/text.h"
#include "calc/calibration.h"
#include "export/report/contents.h"

#define CHART_COLUMNS 720
#define MAX_DECIMALS 6

struct gathering {
    struct report *report;
    const struct curve_request *request;
    const struct availability *device;
    struct curve temperature; /* without bins if the device has none */
};

static void gathering_clear(struct gathering *gathering)
{
    curve_clear(&gathering->temperature);
}

static bool is_watched(const struct report *report, const struct subject *subject)
{
    const struct site *site = report->request->site;
    for (size_t i = 0; site && i < site->alarm_count; i++)
        if (alarm_watches(&site->alarms[i], subject->device, subject->channel) &&
            site->alarms[i].of == subject->of)
            return true;
    return false;
}

static enum chart_kind kind_of(const struct report *report, const struct subject *subject)
{
    if (subject->of != ALARM_OF_VALUE)
        return CHART_MOVEMENT;
    bool background = text_equal(subject->channel, "temperature") ||
                      text_equal(subject->channel, "supply_voltage");
    return background && !is_watched(report, subject) ? CHART_BACKGROUND : CHART_READING;
}

static int decimals_to_hold(double value)
{
    int decimals = 0;
    for (; decimals < MAX_DECIMALS && fabs(value - round(value)) > 1e-6; decimals++)
        value *= 10;
    return decimals;
}

/* A reading keeps the instrument's own decimals. Those of a float show only in its values. */
static int decimals_of(const struct subject *subject, const struct series_channel *channel,
                       const struct curve *curve)
{
    int decimals = decimals_to_hold(calibration_gain(channel->calibration));
    if (subject->of == ALARM_OF_CHANGE)
        return MAX(decimals, 3);
    if (subject->of != ALARM_OF_VALUE)
        return text_equal(channel->unit, "mm") ? 3 : 2;
    decimals = MAX(decimals, decimals_to_hold(curve->lowest.value));
    return MAX(decimals, decimals_to_hold(curve->highest.value));
}

/* Whole days, so that the daily swing cancels. A new baseline between them would show as movement.
 */
static double week_change(const struct report *report, const struct subject *subject,
                          const struct curve *curve)
{
    int64_t end_ms = curve->period.to_ms, start_ms = end_ms - WEEK_MS - MS_PER_DAY;
    if (subject->of == ALARM_OF_VALUE || start_ms < curve->period.from_ms)
        return NAN;
    for (size_t i = 0; i < report->baseline_count; i++) {
        const struct report_baseline_row *baseline = &report->baselines[i];
        if (baseline->first_ms > start_ms && text_equal(baseline->device, subject->device) &&
            text_equal(baseline->channel, subject->channel))
            return NAN;
    }
    return curve_mean(curve, (struct period){end_ms - MS_PER_DAY, end_ms}) -
           curve_mean(curve, (struct period){start_ms, start_ms + MS_PER_DAY});
}

static int add_chart(const struct gathering *gathering, const struct subject *subject,
                     const struct series *series, int slot, const struct curve *curve,
                     struct error *err)
{
    struct report *report = gathering->report;
    const struct report_request *request = report->request;
    const struct latest_reading latest = {.ts_ms = MIN(curve->latest.ts_ms, request->period.to_ms),
                                          .interval_ms = series_pace_ms(series, slot)};
    struct chart *chart = ARRAY_ADD(report->charts, report->chart_count);
    if (!chart)
        return error_no_memory(err);
    *chart = (struct chart){
        .subject = *subject,
        .kind = kind_of(report, subject),
        .device = gathering->device,
        .lowest = curve->lowest,
        .highest = curve->highest,
        .latest = curve->latest,
        .week_change = week_change(report, subject, curve),
        .limits = limits_of_subject(request->site, subject),
        .decimals = decimals_of(subject, &series->channels[slot], curve),
        .hourly = curve->hourly,
        .stale = curve->count == 0 || report_is_stale(report, &latest),
    };
    return curve_thin(curve, chart->kind == CHART_BACKGROUND ? CHART_COLUMNS / 2 : CHART_COLUMNS,
                      &chart->outline, err);
}

static int add_scatter(const struct gathering *gathering, const struct subject *subject,
                       const struct curve *tilt, struct error *err)
{
    struct report *report = gathering->report;
    struct scatter *scatter = ARRAY_ADD(report->scatters, report->scatter_count);
    if (!scatter)
        return error_no_memory(err);
    scatter->subject = *subject;
    if (!scatter_fill(scatter, tilt, &gathering->temperature))
        report->scatter_count--;
    return 0;
}

/* A channel has a chart of the furthest that it can be taken, and one for each other quantity that
 * an alarm watches. Diagnostics, states and gas_percent, which repeats gas, have only the latter.
 */
static int gather_channel(const struct gathering *gathering, const struct series *series, int slot,
                          struct error *err)
{
    const struct curve_request *request = gathering->request;
    const struct series_channel *channel = &series->channels[slot];
    struct subject subject = {series->device, channel->name, ALARM_OF_VALUE, channel->unit};
    bool tilt = text_equal(channel->unit, "deg") || text_equal(channel->name, "tilt");
    bool minor = channel->slow || channel->labelled || text_equal(channel->name, "gas_percent");
    enum alarm_quantity best;
    int r = report_query_best_quantity(request->db, &subject, request->period, &best, err);

    for (int of = ALARM_OF_DISPLACEMENT; r >= 0 && of >= ALARM_OF_VALUE; of--) {
        subject.of = (enum alarm_quantity)of;
        bool charted = (subject.of == best && !minor) ||
                       (subject.of <= best && is_watched(gathering->report, &subject));
        bool scattered = of == ALARM_OF_VALUE && tilt && gathering->temperature.count > 0;
        bool loaded = of == ALARM_OF_VALUE && text_equal(channel->name, "temperature");
        CLEANUP(curve_clear) struct curve curve = {0};
        if ((charted || scattered) && !loaded)
            r = curve_load(request, &subject, &curve, err);
        if (r >= 0 && charted)
            r = add_chart(gathering, &subject, series, slot,
                          loaded ? &gathering->temperature : &curve, err);
        if (r >= 0 && scattered)
            r = add_scatter(gathering, &subject, &curve, err);
    }
    return r;
}

/* A channel that gave nothing in the period still gets a chart, if it is expected to. */
static const struct series *series_to_chart(const struct curve_request *request, const char *device,
                                            const char *channel, int *slot)
{
    const struct subject subject = {.device = device, .channel = channel};
    const struct series *series = subject_series(request->catalog, &subject, request->period, slot);
    if (series)
        return series;
    const struct period before = {PERIOD_ALL.from_ms, request->period.from_ms};
    return subject_series(request->catalog, &subject, before, slot);
}

int report_gather_device(struct report *report, const struct curve_request *request,
                         const struct availability *device, struct error *err)
{
    CLEANUP(gathering_clear)
    struct gathering gathering = {.report = report, .request = request, .device = device};
    int r = 0, slot;
    const struct series *series = series_to_chart(request, device->device, "temperature", &slot);
    if (series) {
        const struct subject subject = {device->device, "temperature", ALARM_OF_VALUE,
                                        series->channels[slot].unit};
        r = curve_load(request, &subject, &gathering.temperature, err);
    }

    for (size_t i = 0; r >= 0 && i < report->catalog->series_count; i++) {
        series = &report->catalog->series[i];
        if (!text_equal(series->device, device->device))
            continue;
        for (int each = 0; r >= 0 && each < SERIES_SLOTS; each++) {
            const char *name = series->channels[each].name;
            if (name && series_to_chart(request, device->device, name, &slot) == series)
                r = gather_channel(&gathering, series, each, err);
        }
    }
    return r;
}
