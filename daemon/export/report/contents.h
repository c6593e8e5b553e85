/* All that a report shows, gathered from the log. */
#pragma once

#include "export/axis.h"
#include "export/curve.h"
#include "export/limits.h"
#include "export/report/report.h"
#include "store/read/availability.h"
#include "store/read/latest.h"
#include "store/read/report_queries.h"
#include "store/tables/alarms.h"

#define REPORT_MAX_NOTES 500
#define REPORT_MAX_ALARMS 200 /* that have ended; all open ones are listed */

enum chart_kind {
    CHART_MOVEMENT,   /* since a baseline */
    CHART_READING,    /* as the instrument gave it */
    CHART_BACKGROUND, /* a reading that only explains others, such as a temperature */
};

/* How a quantity stood at the end of the period, as for html_pill(). */
struct verdict {
    const char *style, *word;
    enum alarm_level level; /* of its open alarm, or of the limit that it is beyond */
};

/* A quantity against time. */
struct chart {
    struct subject subject;
    enum chart_kind kind;
    const struct availability *device;
    struct outline outline;
    struct curve_point lowest, highest, latest;
    double week_change; /* between two daily means a week apart; NaN if unknown */
    struct limit_lines limits;
    struct verdict verdict;
    size_t position; /* in the order of the devices and their channels */
    int decimals;
    bool hourly;
    bool stale; /* it has no good reading at the end of the period */
};

#define SCATTER_ACROSS 90
#define SCATTER_DOWN 60
#define SCATTER_AGES 4

/* Tilt against temperature, on a grid, so that its size does not grow with the period. */
struct scatter {
    struct subject subject;
    struct axis temperature, tilt;
    /* 0 for no reading, or the last part of the period that had one, from 1 to SCATTER_AGES. */
    uint8_t ages[SCATTER_DOWN + 1][SCATTER_ACROSS + 1];
    double slope; /* of tilt on temperature, from changes within an hour; NaN if too few */
    bool clear;   /* the slope stands well out of the noise */
};

#define PROFILE_TIMES 5

/* A chain's shape at several times, oldest first. */
struct profile {
    const struct report_link_row *links;
    size_t link_count;
    size_t time_count;
    int64_t times_ms[PROFILE_TIMES];
    double *cumulative_mm; /* link_count for each time; NaN from a missing link on */
    double worst_mm;       /* of the newest shape, at the node that has moved most */
    bool stale;            /* it has no whole shape at the end of the period */
    struct verdict verdict;
};

struct note {
    int64_t ts_ms;
    char *device; /* NULL if it is about the site */
    char *text;
    const char *heading; /* NULL for a person's note */
};

struct report {
    const struct report_request *request;
    struct catalog *catalog;
    struct availability_list availability;
    bool logging;

    struct chart *charts; /* by kind, and then with what needs attention first */
    struct scatter *scatters;
    struct report_link_row *links;
    struct profile *profiles;
    struct report_baseline_row *baselines;
    struct alarm_row *alarms; /* oldest first */
    struct alarm_row *lapses; /* unknowns and faults, oldest first */
    struct report_problem_row *problems;
    struct note *notes;
    size_t chart_count, scatter_count, link_count, profile_count, baseline_count, alarm_count,
        lapse_count, problem_count, note_count;
    bool notes_cut;
};

/* Fills a report that is zeroed but for its request. */
int report_gather(struct report *report, struct error *err);
void report_clear(struct report *report);

/* The steps of report_gather() that have files of their own. */
int report_gather_device(struct report *report, const struct curve_request *request,
                         const struct availability *device, struct error *err);
int report_gather_profiles(struct report *report, const struct curve_request *request,
                           struct error *err);
void report_judge(struct report *report);
/* False if the curves have no bin in common. */
bool scatter_fill(struct scatter *scatter, const struct curve *tilt,
                  const struct curve *temperature);

/* Whether a reading was no longer current at the end of the period. */
bool report_is_stale(const struct report *report, const struct latest_reading *reading);

/* Whether an alarm's row was open at the end of the period. */
bool report_is_open(const struct report *report, const struct alarm_row *row);

/* The part of the period for which a row was open. */
struct period report_period_of(const struct report *report, const struct alarm_row *row);

/* The worst row that a reading beyond the sensor's range raised, of one alarm or, with NULL, of
 * any. NULL if there is none. The charts have only good readings, so they do not show it. */
const struct alarm_row *report_beyond_range(const struct report *report, const char *alarm);

/* Whether an alarm of the configuration is about the report's device; true if it has none. */
bool report_covers(const struct report *report, const struct alarm *alarm);

/* Why an alarm of the configuration could not be evaluated at the end of the period, or NULL. */
const char *report_problem(const struct report *report, const struct alarm *alarm);

/* NULL if there is none. */
const struct chart *report_chart(const struct report *report, const char *device,
                                 const char *channel, enum alarm_quantity of);
