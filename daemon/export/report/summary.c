/* The first page: is it moving, and can that be trusted? */
#include <math.h>

#include "base/text.h"
#include "export/report/sections.h"
#include "export/words.h"

struct overview {
    int open[LEVEL_RED + 1]; /* alarms */
    int raised;              /* within the period, not counting changes of level */
    int with_limits, unjudged;
    enum alarm_level beyond;
    bool stale;
    const struct chart *largest;
    const struct profile *chain; /* that has moved most */
    int64_t answered, due;
};

static void review_alarms(const struct report *report, struct overview *overview)
{
    const struct site *site = report->request->site;
    for (size_t i = 0; site && i < site->alarm_count; i++)
        if (report_covers(report, &site->alarms[i])) {
            overview->with_limits += site->alarms[i].amber.set || site->alarms[i].red.set;
            overview->unjudged += report_problem(report, &site->alarms[i]) != NULL;
        }
    for (size_t i = 0; i < report->alarm_count; i++) {
        const struct alarm_row *row = &report->alarms[i];
        overview->open[row->level] += report_is_open(report, row);
        size_t before = i;
        while (before > 0 && !text_equal(report->alarms[before - 1].name, row->name))
            before--;
        bool follows = before > 0 && report->alarms[before - 1].cleared_ms == row->raised_ms;
        overview->raised += !follows && row->raised_ms >= report->request->period.from_ms;
    }
}

static struct overview review(const struct report *report)
{
    struct overview overview = {.stale = report->chart_count == 0};
    review_alarms(report, &overview);
    for (size_t i = 0; i < report->chart_count; i++) {
        const struct chart *chart = &report->charts[i], *largest = overview.largest;
        overview.beyond = MAX(overview.beyond, chart->verdict.level);
        overview.stale = overview.stale || (chart->stale && chart->kind != CHART_BACKGROUND);
        /* Millimetres first; and only like is compared with like. */
        if (chart->subject.of >= ALARM_OF_MM_PER_M && !isnan(chart->latest.value) &&
            (!largest || chart->subject.of > largest->subject.of ||
             (chart->subject.of == largest->subject.of &&
              fabs(chart->latest.value) > fabs(largest->latest.value))))
            overview.largest = chart;
    }
    for (size_t i = 0; i < report->profile_count; i++) {
        const struct profile *profile = &report->profiles[i];
        overview.beyond = MAX(overview.beyond, profile->verdict.level);
        overview.stale = overview.stale || profile->stale;
        if (profile->time_count > 0 &&
            (!overview.chain || fabs(profile->worst_mm) > fabs(overview.chain->worst_mm)))
            overview.chain = profile;
    }
    for (size_t i = 0; i < report->availability.count; i++) {
        overview.answered += report->availability.devices[i].answered;
        overview.due += report->availability.devices[i].due;
    }
    return overview;
}

static void write_open_alarms(const struct report *report, const struct overview *overview,
                              FILE *out)
{
    int red = overview->open[LEVEL_RED], amber = overview->open[LEVEL_AMBER];
    html(out, "<div class=\"verdict %s\"><p>", red ? "red" : "amber");
    if (red)
        html(out, "%d red%s", red, amber ? " and " : "");
    if (amber)
        html(out, "%d amber", amber);
    html(out, " %s open at the end of the period</p>\n<ul>",
         red + amber == 1 ? "alarm is" : "alarms are");
    for (int level = LEVEL_RED; level > LEVEL_CLEAR; level--)
        for (size_t i = 0; i < report->alarm_count; i++) {
            const struct alarm_row *row = &report->alarms[i];
            if ((int)row->level == level && report_is_open(report, row))
                html(out, "<li><b>%s</b>: %s, %s since %s\n", row->name, row->subject,
                     alarm_level_name(row->level), html_time(row->raised_ms).text);
        }
    html(out, "</ul></div>\n");
}

/* Green is only for a site whose limits were all judged on current readings. */
static void write_verdict(const struct report *report, const struct overview *overview, FILE *out)
{
    const struct report_request *request = report->request;
    const struct alarm_row *beyond_range = report_beyond_range(report, NULL);
    const char *style = "unknown", *words;
    if (overview->open[LEVEL_RED] + overview->open[LEVEL_AMBER] > 0) {
        write_open_alarms(report, overview, out);
        return;
    }
    if (beyond_range && beyond_range->level > overview->beyond) {
        style = alarm_level_name(beyond_range->level);
        words = "No alarm is open, but a point went beyond its sensor’s range in this period";
    } else if (overview->beyond != LEVEL_CLEAR) {
        style = alarm_level_name(overview->beyond);
        words = "No alarm is open, but the latest value of a point is beyond its limit";
    } else if (overview->answered == 0) {
        words = "There are no readings in this period";
    } else if (request->site && overview->with_limits == 0) {
        words = "No limits are set, so nothing here is judged against one";
    } else if (overview->stale || overview->unjudged > 0 || !request->site) {
        words = "No alarm is open, but not everything could be judged";
    } else if (request->to_the_end && request->now_ms - request->period.to_ms > MS_PER_HOUR) {
        words = "No alarm was open when logging stopped, but nothing is known since";
    } else if (report->lapse_count > 0) {
        words = "No alarm is open, but plumbd could not keep watch for all of the period";
    } else {
        style = "good";
        words = "No alarm is open at the end of the period";
    }
    html(out, "<div class=\"verdict %s\"><p>%s</p></div>\n", style, words);
}

static void write_figures(const struct report *report, const struct overview *overview, FILE *out)
{
    const struct chart *largest = overview->largest;
    const struct profile *chain = overview->chain;
    size_t devices = report->availability.count;
    html(out, "<dl class=\"figures\"><div><dt>Largest movement</dt><dd>");
    if (chain && (!largest || fabs(largest->latest.value) < fabs(chain->worst_mm))) {
        html(out, "%s <span class=\"unit\">mm</span><small>along %s, on %s</small>",
             html_number(chain->worst_mm, 2, true).text, chain->links->chain,
             html_time(chain->times_ms[chain->time_count - 1]).text);
    } else if (largest) {
        write_latest(largest, out);
        html(out, "<small>%s.%s, on %s</small>", largest->subject.device, largest->subject.channel,
             html_time(largest->latest.ts_ms).text);
    } else {
        html(out, "–<small>none is known</small>");
    }
    html(out,
         "</dd></div>\n<div><dt>Alarms raised</dt><dd>%d<small>in this period</small></dd></div>\n",
         overview->raised);
    html(out, "<div><dt>Polls answered</dt><dd>%s<small>of %s, by %zu %s</small></dd></div></dl>\n",
         words_share(overview->answered, overview->due).text, words_count(overview->due).text,
         devices, devices == 1 ? "instrument" : "instruments");
}

static void write_point(const struct report *report, size_t index, FILE *out)
{
    const struct chart *chart = &report->charts[index];
    bool movement = chart->kind == CHART_MOVEMENT;
    html(out, "<tr><td><a href=\"#chart%zu\">%s.%s</a>", index, chart->subject.device,
         chart->subject.channel);
    html(out,
         "<td class=\"wide\"><svg class=\"spark mean\" viewBox=\"0 0 %d %d\" aria-hidden=\"true\""
         " preserveAspectRatio=\"none\"><use href=\"#mean%zu\"/></svg><td class=\"n\">",
         SVG_WIDTH, SVG_HEIGHT, index);
    write_latest(chart, out);
    html(out, "<td class=\"n wide\">%s<td class=\"n wide\">%s<td class=\"n wide\">%s<td>",
         html_number(chart->week_change, chart->decimals, true).text,
         html_number(chart->lowest.value, chart->decimals, movement).text,
         html_number(chart->highest.value, chart->decimals, movement).text);
    html_pill(out, chart->verdict.style, chart->verdict.word);
    html(out, "\n");
}

static void write_chains(const struct report *report, FILE *out)
{
    html(out, "<tbody><tr class=\"group\"><th colspan=\"7\">Chains, where they have moved most\n");
    for (size_t i = 0; i < report->profile_count; i++) {
        const struct profile *profile = &report->profiles[i];
        html(out,
             "<tr><td><a href=\"#chain%zu\">%s</a><td class=\"wide\"><td class=\"n\">%s "
             "<span class=\"unit\">mm</span><td class=\"n wide\" colspan=\"3\"><td>",
             i, profile->links->chain, html_number(profile->worst_mm, 2, true).text);
        html_pill(out, profile->verdict.style, profile->verdict.word);
        html(out, "\n");
    }
}

static void write_points(const struct report *report, FILE *out)
{
    html(out, "<table class=\"points\"><thead><tr><th>Point<th class=\"wide\">Over the period"
              "<th class=\"n\">Latest<th class=\"n wide\">Last 7 days<th class=\"n wide\">Lowest"
              "<th class=\"n wide\">Highest<th>State\n");
    for (size_t i = 0; i < report->chart_count && report->charts[i].kind != CHART_BACKGROUND; i++) {
        enum chart_kind kind = report->charts[i].kind;
        if (i == 0 || report->charts[i - 1].kind != kind)
            html(out, "<tbody><tr class=\"group\"><th colspan=\"7\">%s\n",
                 kind == CHART_MOVEMENT ? "Movement since the baseline" : "Readings");
        write_point(report, i, out);
    }
    if (report->profile_count > 0)
        write_chains(report, out);
    html(out, "</table>\n");
}

void write_summary(const struct report *report, FILE *out)
{
    const struct overview overview = review(report);
    write_verdict(report, &overview, out);
    write_figures(report, &overview, out);
    write_cautions(report, out);
    if (report->chart_count > 0 && report->charts[0].kind != CHART_BACKGROUND)
        write_points(report, out);
}
