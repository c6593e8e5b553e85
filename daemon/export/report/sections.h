/* The parts of the page. Each writes what comes under its heading. */
#pragma once

#include <string.h>

#include "export/report/contents.h"
#include "export/report/html.h"

#define GAS_WARNING                                                                                \
    "plumbd only records what a gas detector reports. It is not a safety system: never rely on "   \
    "it, or on this report, to warn of gas."

static inline bool chart_is_gas(const struct chart *chart)
{
    return strcmp(chart->subject.unit, "LEL.m") == 0 ||
           strcmp(chart->subject.channel, "gas_percent") == 0;
}

void write_summary(const struct report *report, FILE *out);
void write_cautions(const struct report *report, FILE *out);
void write_charts(const struct report *report, enum chart_kind kind, FILE *out);
void write_scatters(const struct report *report, FILE *out);
void write_profiles(const struct report *report, FILE *out);
void write_alarms(const struct report *report, FILE *out);
void write_notes(const struct report *report, FILE *out);
void write_availability(const struct report *report, FILE *out);
void write_instruments(const struct report *report, FILE *out);

/* A value of an alarm's row, with its unit, and "at least" if it was beyond the sensor's range. */
void write_alarm_value(const struct alarm_row *row, double value, bool beyond_range, FILE *out);

/* The latest value, signed if it is a movement, and its unit. */
void write_latest(const struct chart *chart, FILE *out);
