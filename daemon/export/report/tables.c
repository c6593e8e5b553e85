/* Notes, availability, instruments and baselines. */
#include <math.h>

#include "base/text.h"
#include "export/report/sections.h"
#include "export/words.h"

#define STRIP_COLUMNS 250
#define STRIP_LEAST_HEIGHT 0.3 /* so that one missed poll shows */

void write_notes(const struct report *report, FILE *out)
{
    if (report->note_count == 0)
        html(out, "<p>No note was made in this period.</p>\n");
    if (report->notes_cut)
        html(out, "<p class=\"small\">Only %d are shown; earlier ones are left out.</p>\n",
             REPORT_MAX_NOTES);
    html(out, "<ol class=\"notes\">");
    for (size_t i = 0; i < report->note_count; i++) {
        const struct note *note = &report->notes[i];
        html(out, "<li><small>%s%s%s%s%s</small><p>%s</p>\n", html_time(note->ts_ms).text,
             note->device ? " · " : "", note->device ? note->device : "",
             note->heading ? " · " : "", note->heading ? note->heading : "", note->text);
    }
    html(out, "</ol>\n");
}

static void write_box(FILE *out, double left, double right, double height)
{
    svg_point(out, "M", left, 0);
    svg_point(out, " ", left, height);
    svg_point(out, " ", right, height);
    svg_point(out, " ", right, 0);
    html(out, "z");
}

/* The times at which it was polled, and over them the share of each column that it missed. */
static void write_strip(const struct report *report, const struct availability *device, FILE *out)
{
    const struct period period = report->request->period;
    html(out,
         "<svg class=\"strip\" viewBox=\"0 0 %d %d\" preserveAspectRatio=\"none\""
         " aria-hidden=\"true\"><path class=\"answered\" d=\"",
         SVG_WIDTH, SVG_HEIGHT);
    for (size_t i = 0; i < report->catalog->series_count; i++) {
        const struct series *series = &report->catalog->series[i];
        if (series->part == 0 && series_overlaps(series, period) &&
            text_equal(series->device, device->device))
            write_box(out, period_place(period, series->first_ms),
                      period_place(period, series->last_ms + series->interval_ms), 1);
    }

    double missed[STRIP_COLUMNS] = {0};
    for (size_t i = 0; i < device->absence_count; i++) {
        const struct period absence = device->absences[i].period;
        double left = STRIP_COLUMNS * fmax(period_place(period, absence.from_ms), 0);
        double right = STRIP_COLUMNS * period_place(period, absence.to_ms);
        for (int column = (int)left; column < STRIP_COLUMNS && column < right; column++)
            missed[column] +=
                device->absences[i].share * (fmin(right, column + 1) - fmax(left, column));
    }
    html(out, "\"/><path class=\"missed\" d=\"");
    for (int column = 0; column < STRIP_COLUMNS; column++)
        if (missed[column] > 0)
            write_box(out, (double)column / STRIP_COLUMNS, (column + 1.0) / STRIP_COLUMNS,
                      fmax(missed[column], STRIP_LEAST_HEIGHT));
    html(out, "\"/></svg>");
}

static void write_causes(const struct availability *device, FILE *out)
{
    static const char *const words[CAUSE_COUNT] = {
        [CAUSE_TIMEOUT] = "no reply",     [CAUSE_CORRUPT] = "garbled reply",
        [CAUSE_EXCEPTION] = "refused",    [CAUSE_LINK] = "link down",
        [CAUSE_OVERRUN] = "bus too busy", [CAUSE_STORAGE] = "could not be stored",
        [CAUSE_PAUSED] = "paused",        [CAUSE_STOPPED] = "logger stopped",
    };
    const char *separator = "";
    for (enum cause cause = 0; cause < CAUSE_COUNT; cause++)
        if (device->missed[cause] > 0) {
            html(out, "%s%s: %s", separator, words[cause], words_count(device->missed[cause]).text);
            separator = "; ";
        }
    html(out, "%s", separator[0] ? "" : "none");
}

void write_availability(const struct report *report, FILE *out)
{
    html(out,
         "<table class=\"availability\"><thead><tr><th>Instrument<th class=\"n\">Answered"
         "<th class=\"wide\">Over the period<th class=\"n\">Longest gap<th>Polls missed<tbody>\n");
    for (size_t i = 0; i < report->availability.count; i++) {
        const struct availability *device = &report->availability.devices[i];
        html(out, "<tr><td>%s<td class=\"n\">%s<td class=\"wide\">", device->device,
             words_share(device->answered, device->due).text);
        write_strip(report, device, out);
        html(out, "<td class=\"n\">%s<td>",
             device->absence_count ? duration_describe(device->longest_ms).text : "–");
        write_causes(device, out);
        html(out, "\n");
    }
    html(out, "</table>\n");
}

static void write_baselines(const struct report *report, FILE *out)
{
    html(out, "<table><thead><tr><th>Baseline of<th>From<th class=\"wide\">To<th class=\"n wide\">"
              "Readings<th class=\"n\">Median<th class=\"n wide\">Temperature<tbody>\n");
    for (size_t i = 0; i < report->baseline_count; i++) {
        const struct report_baseline_row *baseline = &report->baselines[i];
        html(out, "<tr><td>%s.%s<td>%s<td class=\"wide\">%s<td class=\"n wide\">%s",
             baseline->device, baseline->channel, html_time(baseline->first_ms).text,
             html_time(baseline->last_ms).text, words_count(baseline->count).text);
        html(out, "<td class=\"n\">%s <span class=\"unit\">%s</span><td class=\"n wide\">%s\n",
             html_number(baseline->value, 4, false).text, words_unit(baseline->unit),
             html_number(baseline->temperature, 1, false).text);
    }
    html(out, "</table>\n");
}

void write_instruments(const struct report *report, FILE *out)
{
    html(out, "<table><thead><tr><th>Instrument<th>Model<th class=\"wide\">Serial number"
              "<th>Description<tbody>\n");
    for (size_t i = 0; i < report->availability.count; i++) {
        const struct availability *device = &report->availability.devices[i];
        html(out, "<tr><td>%s%s<td>%s<td class=\"wide\">%s<td>%s\n", device->device,
             device->configured ? "" : " (since removed)", device->model,
             device->serial_number ? device->serial_number : "–",
             device->description ? device->description : "–");
    }
    html(out, "</table>\n");
    if (report->baseline_count > 0)
        write_baselines(report, out);
}
