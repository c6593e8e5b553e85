/* The alarms of the period, and the times when plumbd could not judge them or needed attention. */
#include <math.h>

#include "base/text.h"
#include "export/report/sections.h"
#include "export/words.h"

#define MAX_LAPSES 20 /* that have ended; all open ones are listed */

/* Five figures at most: a value that raised an alarm has all of a double's. */
static struct number_text brief_number(double value)
{
    char digits[32];
    snprintf(digits, sizeof(digits), "%.5g", fabs(value));
    struct number_text number = {""};
    text_append(number.text, sizeof(number.text), "%s%s", value < 0 ? "−" : "",
                isnan(value) ? "–" : digits);
    return number;
}

void write_alarm_value(const struct alarm_row *row, double value, bool beyond_range, FILE *out)
{
    if (beyond_range && !isnan(value))
        html(out, "%s ", row->low_side == (value < 0) ? "at least" : "at most");
    html(out, "%s <span class=\"unit\">%s</span>", brief_number(value).text,
         isnan(value) ? "" : words_unit(row->unit));
}

/* A plain reading needs no mention. */
static void write_cause(const struct attribution *attribution, FILE *out)
{
    static const char *const words[] = {
        [ALARM_CAUSE_BEYOND_RANGE] = "a reading beyond the sensor’s range",
        [ALARM_CAUSE_BASELINE] = "a new baseline",
        [ALARM_CAUSE_REPLACE] = "replacing the sensor",
        [ALARM_CAUSE_EXCLUSION] = "excluding readings",
        [ALARM_CAUSE_CONFIGURATION] = "a change of configuration",
    };
    if (attribution->cause == ALARM_CAUSE_READING)
        return;
    html(out, "<small><strong>by %s%s%s%s</strong></small>", words[attribution->cause],
         attribution->who[0] ? " (" : "", attribution->who, attribution->who[0] ? ")" : "");
}

static void write_alarm(const struct report *report, const struct alarm_row *row, FILE *out)
{
    const struct report_request *request = report->request;
    const bool open = report_is_open(report, row);
    html(out, "<tr><td><b>%s</b><small>%s</small><td>", row->name, row->subject);
    html_pill(out, alarm_level_name(row->level), row->level == LEVEL_RED ? "Red" : "Amber");
    html(out, "<td>%s", html_time(row->raised_ms).text);
    write_cause(&row->began, out);
    html(out, "<td>%s", open ? "still open" : html_time(row->cleared_ms).text);
    if (!open)
        write_cause(&row->ended, out);
    html(out, "<td class=\"n wide\">");
    write_alarm_value(row, row->value, row->began.cause == ALARM_CAUSE_BEYOND_RANGE, out);
    html(out, "<small>limit %s</small><td class=\"n\">", brief_number(row->threshold).text);
    write_alarm_value(row, row->peak, row->peak_beyond_range, out);
    bool acknowledged = row->acknowledged_ms != 0 &&
                        (request->to_the_end || row->acknowledged_ms < request->period.to_ms);
    html(out, "<td class=\"wide\">%s\n",
         acknowledged ? html_time(row->acknowledged_ms).text : "no");
}

static void write_lapse(const struct report *report, const struct alarm_row *row, FILE *out)
{
    const struct period within = report_period_of(report, row);
    html(out, "<tr><td><b>%s</b><small>%s</small><td>", row->name, row->problem);
    html_pill(out, "unknown", row->kind == ROW_FAULT ? "Fault" : "Unknown");
    html(out, "<td>%s<td>%s<td class=\"n wide\">%s\n", html_time(row->raised_ms).text,
         report_is_open(report, row) ? "still open" : html_time(row->cleared_ms).text,
         duration_describe(within.to_ms - within.from_ms).text);
}

/* The newest first. */
static void write_rows(const struct report *report, const struct alarm_row *rows, size_t count,
                       size_t most_ended, FILE *out)
{
    size_t ended = 0;
    for (size_t i = count; i-- > 0;)
        if (report_is_open(report, &rows[i]) || ended++ < most_ended)
            (rows[i].kind == ROW_LEVEL ? write_alarm : write_lapse)(report, &rows[i], out);
    html(out, "</table>\n");
    if (ended > most_ended)
        html(out, "<p class=\"small\">%zu earlier ones, all ended, are left out.</p>\n",
             ended - most_ended);
}

void write_alarms(const struct report *report, FILE *out)
{
    if (report->alarm_count == 0) {
        html(out, "<p>No alarm was open at any time in this period.</p>\n");
    } else {
        html(out, "<table><thead><tr><th>Alarm<th>Level<th>Raised<th>Ended<th class=\"n wide\">"
                  "Value then<th class=\"n\">Peak<th class=\"wide\">Acknowledged<tbody>\n");
        write_rows(report, report->alarms, report->alarm_count, REPORT_MAX_ALARMS, out);
    }
    if (report->lapse_count > 0) {
        html(out, "<table><thead><tr><th>Not evaluated, or a fault of the logger<th>Kind<th>Raised"
                  "<th>Ended<th class=\"n wide\">In this period<tbody>\n");
        write_rows(report, report->lapses, report->lapse_count, MAX_LAPSES, out);
    }
}
