/* What a reader must know before trusting the summary. */
#include <math.h>

#include "base/text.h"
#include "export/report/sections.h"
#include "store/read/readable/skipped.h"

#define NAMES_LISTED 8

static bool is_stale(const struct chart *chart)
{
    return chart->stale && chart->kind != CHART_BACKGROUND;
}

static bool lacks_baseline(const struct report *report, const struct chart *chart)
{
    const struct subject *subject = &chart->subject;
    for (enum alarm_quantity of = ALARM_OF_CHANGE; of <= ALARM_OF_DISPLACEMENT; of++)
        if (report_chart(report, subject->device, subject->channel, of))
            return false;
    return text_equal(subject->unit, "deg") || text_equal(subject->unit, "mm");
}

struct names {
    FILE *out;
    const char *opening;
    size_t count;
};

/* True if the name was written, and not only counted. */
static bool names_add(struct names *names, const struct subject *subject)
{
    if (names->count++ >= NAMES_LISTED)
        return false;
    if (names->count == 1)
        html(names->out, "<li>%s ", names->opening);
    html(names->out, "%s%s.%s", names->count > 1 ? ", " : "", subject->device, subject->channel);
    return true;
}

static void names_end(const struct names *names)
{
    if (names->count > NAMES_LISTED)
        html(names->out, " and %zu more", names->count - NAMES_LISTED);
    if (names->count > 0)
        html(names->out, ".\n");
}

static void write_channel_cautions(const struct report *report, FILE *out)
{
    struct names stale = {out, "No good reading at the end of the period from", 0};
    for (size_t i = 0; i < report->chart_count; i++) {
        const struct chart *chart = &report->charts[i];
        if (is_stale(chart) && names_add(&stale, &chart->subject) && !isnan(chart->latest.value))
            html(out, " (last on %s)", html_time(chart->latest.ts_ms).text);
    }
    names_end(&stale);

    struct names unbased = {out, "No baseline has been taken, so no movement is known, for", 0};
    for (size_t i = 0; i < report->chart_count; i++)
        if (lacks_baseline(report, &report->charts[i]))
            names_add(&unbased, &report->charts[i].subject);
    names_end(&unbased);

    for (size_t i = 0; i < report->availability.count; i++) {
        const struct availability *device = &report->availability.devices[i];
        if (device->answered == 0 && device->due > 0)
            html(out, "<li>%s answered no poll in this period.\n", device->device);
    }
}

/* Each name once, with how long and how often. */
static void write_lapses(const struct report *report, FILE *out)
{
    const struct alarm_row *lapses = report->lapses;
    const char *listed[NAMES_LISTED];
    size_t count = 0;
    for (size_t i = 0; i < report->lapse_count; i++) {
        size_t known = 0;
        while (known < count && !text_equal(listed[known], lapses[i].name))
            known++;
        if (known < count)
            continue;
        if (count == NAMES_LISTED) {
            html(out, "<li>There were more such times, of %zu in all: see Alarms.\n",
                 report->lapse_count);
            return;
        }
        listed[count++] = lapses[i].name;

        int64_t total_ms = 0;
        size_t times = 0;
        for (size_t j = i; j < report->lapse_count; j++)
            if (text_equal(lapses[j].name, lapses[i].name)) {
                const struct period within = report_period_of(report, &lapses[j]);
                total_ms += within.to_ms - within.from_ms;
                times++;
            }
        if (lapses[i].kind == ROW_FAULT)
            html(out, "<li>The logger had the fault <b>%s</b>", lapses[i].name);
        else
            html(out, "<li>The alarm <b>%s</b> could not be evaluated", lapses[i].name);
        html(out, " for %s", duration_describe(total_ms).text);
        if (times > 1)
            html(out, " in all, on %zu occasions", times);
        html(out, ".\n");
    }
}

static void write_beyond_range(const struct report *report, FILE *out)
{
    size_t count = 0;
    for (size_t i = 0; i < report->alarm_count && count < NAMES_LISTED; i++) {
        const struct alarm_row *row = &report->alarms[i];
        if (!row->peak_beyond_range || row != report_beyond_range(report, row->name))
            continue;
        html(out, "<li>The alarm <b>%s</b> was %s on %s: ", row->name, alarm_level_name(row->level),
             html_time(row->raised_ms).text);
        write_alarm_value(row, row->peak, true, out);
        html(out,
             ". That is beyond the sensor’s range, so the figures and charts do not show it.\n");
        count++;
    }
}

static void write_damage(const struct report *report, FILE *out)
{
    const struct damaged_ranges *ranges = skipped_ranges(report->request->db);
    for (size_t i = 0; i < MIN(ranges->count, NAMES_LISTED); i++)
        html(out, "<li>The database is damaged, so this report leaves out %s.\n",
             damaged_range_describe(&ranges->items[i]).text);
    if (ranges->count > NAMES_LISTED)
        html(out, "<li>It leaves out %zu damaged stretches in all.\n", ranges->count);
}

/* A live series may have grown since the period was set. */
static bool has_later_readings(const struct report *report)
{
    const struct report_request *request = report->request;
    for (size_t i = 0; i < report->catalog->series_count; i++) {
        const struct series *series = &report->catalog->series[i];
        if (!series->live && series->last_ms >= request->period.to_ms + MS_PER_MIN &&
            (!request->device || text_equal(series->device, request->device)))
            return true;
    }
    return false;
}

void write_cautions(const struct report *report, FILE *out)
{
    const struct report_request *request = report->request;
    const struct site *site = request->site;
    html(out, "<ul class=\"cautions\">");
    if (request->to_the_end && !report->logging)
        html(out, "<li>Nothing was being added to the log when this report was made, on %s.\n",
             html_time(request->now_ms).text);
    if (request->to_the_end && has_later_readings(report))
        html(out, "<li>The clock has been set back. Older readings that it dated after the end of "
                  "this period are not shown.\n");
    if (!site)
        html(out, "<li>The site’s configuration has errors, so its limits are not shown.\n");
    for (size_t i = 0; site && i < site->alarm_count; i++) {
        const char *problem = report_problem(report, &site->alarms[i]);
        if (problem && report_covers(report, &site->alarms[i]))
            html(out, "<li>The alarm <b>%s</b> cannot be evaluated: %s.\n", site->alarms[i].name,
                 problem);
    }
    write_damage(report, out);
    write_beyond_range(report, out);
    write_lapses(report, out);
    write_channel_cautions(report, out);

    bool gas = false;
    for (size_t i = 0; i < report->chart_count; i++)
        gas = gas || chart_is_gas(&report->charts[i]);
    for (size_t i = 0; i < report->availability.count; i++)
        gas = gas || text_equal(report->availability.devices[i].model, "safeye800");
    if (gas)
        html(out, "<li>%s\n", GAS_WARNING);
    html(out, "</ul>\n");
}
