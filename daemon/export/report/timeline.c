/* Charts against time. */
#include <math.h>

#include "base/text.h"
#include "export/report/sections.h"
#include "export/words.h"

#define FLAG_SPACING 0.025 /* of the chart's width */

struct drawing {
    FILE *out;
    const struct report *report;
    const struct chart *chart;
    struct period period;
    struct axis axis;
};

static double across(const struct drawing *drawing, const struct stroke *stroke)
{
    return period_place(drawing->period, (stroke->tally.first_ms + stroke->tally.last_ms) / 2);
}

static void write_gap(const struct drawing *drawing, int64_t from_ms, int64_t to_ms)
{
    double left = 100 * fmax(period_place(drawing->period, from_ms), 0);
    double right = 100 * fmin(period_place(drawing->period, to_ms), 1);
    html(drawing->out, "<rect class=\"gap\" x=\"%.2f%%\" width=\"%.2f%%\" height=\"100%%\"/>\n",
         left, fmax(right - left, 0));
}

static void write_gaps(const struct drawing *drawing)
{
    const struct chart *chart = drawing->chart;
    int64_t last_ms = drawing->period.from_ms;
    for (size_t i = 0; i < chart->outline.count; i++) {
        const struct stroke *stroke = &chart->outline.strokes[i];
        if (stroke->after_gap)
            write_gap(drawing, last_ms, stroke->tally.first_ms);
        last_ms = stroke->tally.last_ms;
    }
    if (chart->stale)
        write_gap(drawing, last_ms, drawing->period.to_ms);
}

/* One closed shape for each unbroken run: out along the highs, and back along the lows. */
static void write_band(const struct drawing *drawing)
{
    const struct outline *outline = &drawing->chart->outline;
    html(drawing->out, "<path class=\"band\" d=\"");
    for (size_t start = 0, end; start < outline->count; start = end) {
        for (end = start;
             end < outline->count && (end == start || !outline->strokes[end].after_gap); end++)
            svg_point(drawing->out, end == start ? "M" : " ",
                      across(drawing, &outline->strokes[end]),
                      axis_place(&drawing->axis, outline->strokes[end].tally.max));
        for (size_t i = end; i-- > start;)
            svg_point(drawing->out, " ", across(drawing, &outline->strokes[i]),
                      axis_place(&drawing->axis, outline->strokes[i].tally.min));
        html(drawing->out, "z");
    }
    html(drawing->out, "\"/>\n");
}

/* The summary draws this path again, in small. A step of no length shows a lone reading as a dot.
 */
static void write_mean(const struct drawing *drawing)
{
    const struct outline *outline = &drawing->chart->outline;
    html(drawing->out, "<g class=\"mean\"><path id=\"mean%zu\" d=\"",
         (size_t)(drawing->chart - drawing->report->charts));
    for (size_t i = 0; i < outline->count; i++) {
        const struct stroke *stroke = &outline->strokes[i];
        bool first = i == 0 || stroke->after_gap;
        svg_point(drawing->out, first ? "M" : " ", across(drawing, stroke),
                  axis_place(&drawing->axis, stroke->tally.mean));
        if (first)
            html(drawing->out, "l0 0");
        if (first && i + 1 < outline->count && !stroke[1].after_gap)
            html(drawing->out, "L");
    }
    html(drawing->out, "\"/></g>\n");
}

static void write_patches(const struct drawing *drawing)
{
    const struct outline *outline = &drawing->chart->outline;
    html(drawing->out, "<path class=\"patchy\" d=\"");
    for (size_t i = 0; i < outline->count; i++)
        if (outline->strokes[i].patchy) {
            svg_point(drawing->out, "M", across(drawing, &outline->strokes[i]), 0);
            html(drawing->out, "v-35");
        }
    html(drawing->out, "\"/>\n");
}

/* A peak of one reading is a hairline, so the two greatest get a ring. */
static void write_peaks(const struct drawing *drawing)
{
    const struct curve_point peaks[] = {drawing->chart->lowest, drawing->chart->highest};
    for (size_t i = 0; i < ARRAY_SIZE(peaks) && peaks[0].value < peaks[1].value; i++)
        html(drawing->out, "<circle class=\"peak\" cx=\"%.2f%%\" cy=\"%.2f%%\" r=\"3\"/>\n",
             100 * period_place(drawing->period, peaks[i].ts_ms),
             100 * (1 - axis_place(&drawing->axis, peaks[i].value)));
}

static void write_upright(const struct drawing *drawing, const char *style, double place)
{
    html(drawing->out, "<line class=\"%s\" x1=\"%.2f%%\" x2=\"%.2f%%\" y2=\"100%%\"/>", style,
         100 * place, 100 * place);
}

static void write_flag(const struct drawing *drawing, double place, const char *label)
{
    html(drawing->out, "<text class=\"flag\" x=\"%.2f%%\" dy=\"-5\">%s</text>\n", 100 * place,
         label);
}

static void write_flags(const struct drawing *drawing)
{
    const struct report *report = drawing->report;
    const struct subject *subject = &drawing->chart->subject;
    for (size_t i = 0; subject->of != ALARM_OF_VALUE && i < report->baseline_count; i++) {
        const struct report_baseline_row *baseline = &report->baselines[i];
        double place = period_place(drawing->period, baseline->first_ms);
        if (place < 0 || !text_equal(baseline->device, subject->device) ||
            !text_equal(baseline->channel, subject->channel))
            continue;
        write_upright(drawing, "event", place);
        write_flag(drawing, place, "B");
    }

    double labelled = -1;
    for (size_t i = 0; i < report->note_count; i++) {
        const struct note *note = &report->notes[i];
        double place = period_place(drawing->period, note->ts_ms);
        if (place > 1 || (note->device && !text_equal(note->device, subject->device)) ||
            fabs(place - labelled) < FLAG_SPACING)
            continue;
        write_upright(drawing, "event", place);
        write_flag(drawing, place, words_count((int64_t)i + 1).text);
        labelled = place;
    }
}

static struct axis axis_of(const struct chart *chart)
{
    bool empty = chart->outline.count == 0;
    double low = empty ? 0 : chart->lowest.value, high = empty ? 0 : chart->highest.value;
    for (size_t i = 0; i < chart->outline.count; i++) {
        low = fmin(low, chart->outline.strokes[i].tally.min);
        high = fmax(high, chart->outline.strokes[i].tally.max);
    }
    if (chart->kind == CHART_MOVEMENT) {
        low = fmin(low, 0);
        high = fmax(high, 0);
    }
    limits_widen(&chart->limits, chart->kind == CHART_MOVEMENT, &low, &high);
    return axis_around(low, high, chart->kind == CHART_BACKGROUND ? 4 : 7);
}

static void write_picture(const struct report *report, const struct chart *chart, FILE *out)
{
    const struct drawing drawing = {out, report, chart, report->request->period, axis_of(chart)};
    char label[256];
    snprintf(label, sizeof(label), "%s of %s.%s against time", html_quantity(chart->subject.of),
             chart->subject.device, chart->subject.channel);
    svg_open(out, &drawing.axis, label);
    write_gaps(&drawing);
    svg_time_scale(out, drawing.period);
    if (chart->kind != CHART_BACKGROUND)
        write_flags(&drawing);
    svg_open_data(out);
    write_band(&drawing);
    write_mean(&drawing);
    write_patches(&drawing);
    svg_close_data(out);
    if (chart->kind != CHART_BACKGROUND)
        write_peaks(&drawing);
    svg_limits(out, &drawing.axis, &chart->limits);
    if (chart->outline.count == 0)
        html(out, "<text class=\"x\" x=\"50%%\" y=\"45%%\">No good reading in this period</text>");
    svg_close(out, report->catalog->simulated);
}

static void write_extremes(const struct report *report, const struct chart *chart, FILE *out)
{
    const struct site *site = report->request->site;
    const char *unit = words_unit(subject_unit(&chart->subject));
    bool movement = chart->kind == CHART_MOVEMENT;
    html(out, "<p class=\"small\">");
    if (chart->outline.count > 0)
        html(out, "Lowest %s %s on %s; highest %s %s on %s.",
             html_number(chart->lowest.value, chart->decimals, movement).text, unit,
             html_time(chart->lowest.ts_ms).text,
             html_number(chart->highest.value, chart->decimals, movement).text, unit,
             html_time(chart->highest.ts_ms).text);
    if (chart->limits.count > 0)
        html(out, " Limits: %s %s.", limits_describe(&chart->limits, true).text, unit);
    for (size_t i = 0; site && i < site->alarm_count; i++) {
        const struct alarm *alarm = &site->alarms[i];
        const struct limit_lines limits = limits_of_alarm(alarm);
        if (alarm->rate_over_ms > 0 && alarm->of == chart->subject.of &&
            alarm_watches(alarm, chart->subject.device, chart->subject.channel))
            html(out, " Limits on the rate over %s: %s %s a day.",
                 duration_describe(alarm->rate_over_ms).text, limits_describe(&limits, true).text,
                 unit);
    }
    if (chart_is_gas(chart))
        html(out, " <strong>%s</strong>", GAS_WARNING);
    html(out, "</p>\n");
}

void write_latest(const struct chart *chart, FILE *out)
{
    html(out, "%s <span class=\"unit\">%s</span>",
         html_number(chart->latest.value, chart->decimals, chart->kind == CHART_MOVEMENT).text,
         words_unit(subject_unit(&chart->subject)));
}

static void write_chart(const struct report *report, size_t index, FILE *out)
{
    const struct chart *chart = &report->charts[index];
    const struct subject *subject = &chart->subject;
    const char *unit = words_unit(subject_unit(subject));
    html(out, "<figure id=\"chart%zu\"><figcaption><span><b>%s.%s</b> ", index, subject->device,
         subject->channel);
    if (chart->kind == CHART_BACKGROUND) {
        html(out, "%s</span></figcaption>\n", unit);
        write_picture(report, chart, out);
        html(out, "</figure>\n");
        return;
    }

    const char *description = chart->device->description;
    html(out, "%s%s%s%s%s</span><span class=\"now\">", html_quantity(subject->of),
         unit[0] ? " in " : "", unit, description ? " · " : "", description ? description : "");
    write_latest(chart, out);
    html_pill(out, chart->verdict.style, chart->verdict.word);
    html(out, "</span></figcaption>\n");
    write_picture(report, chart, out);
    write_extremes(report, chart, out);
    html(out, "</figure>\n");
}

void write_charts(const struct report *report, enum chart_kind kind, FILE *out)
{
    if (kind != CHART_BACKGROUND)
        html(out,
             "<p class=\"key\"><span><i class=\"mean\"></i>mean</span>"
             "<span><i class=\"band\"></i>lowest to highest</span>"
             "<span><i class=\"peak\"></i>extreme</span>"
             "<span><i class=\"gap\"></i>no good reading</span>"
             "<span><i class=\"patchy\"></i>short gap</span>"
             "<span><i class=\"event\"></i>%snumbered note</span></p>\n",
             kind == CHART_MOVEMENT ? "baseline (B) or " : "");
    html(out, "<div class=\"%s\">\n", kind == CHART_BACKGROUND ? "pairs low" : "charts");
    for (size_t i = 0; i < report->chart_count; i++)
        if (report->charts[i].kind == kind)
            write_chart(report, i, out);
    html(out, "</div>\n");
}
