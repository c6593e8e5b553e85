/* What a report needs to know of baselines, chains and alarms. Each list is the caller's to free.
 */
#pragma once

#include "store/read/values.h"

#define REPORT_NAME_SIZE (SITE_MAX_NAME + 1)

/* The furthest that the log can take a channel by the end of the period: ALARM_OF_VALUE without a
 * baseline, and then change, mm_per_m or displacement. */
int report_query_best_quantity(struct db *db, const struct subject *subject, struct period period,
                               enum alarm_quantity *of, struct error *err);

struct report_baseline_row {
    char device[REPORT_NAME_SIZE], channel[REPORT_NAME_SIZE], unit[REPORT_NAME_SIZE];
    int64_t first_ms, last_ms, count; /* of its window */
    double value, temperature;        /* NaN for no temperature */
};

/* Those that start before to_ms, in the order that they were taken. */
int report_query_baselines(struct db *db, const char *device, int64_t to_ms,
                           struct report_baseline_row **baselines, size_t *count,
                           struct error *err);

struct report_link_row {
    char chain[REPORT_NAME_SIZE], device[REPORT_NAME_SIZE], channel[REPORT_NAME_SIZE];
    double distance_m;
};

/* Chain by chain, each from its fixed end. With a device, only the chains that it is in. */
int report_query_links(struct db *db, const char *device, struct report_link_row **links,
                       size_t *count, struct error *err);

/* Of a short period's rounds, the newest of those that reach furthest along the chain. Fills
 * `node_count` values, NaN from a missing link on. Returns 0 if no round reaches even one node. */
int report_query_profile(struct db *db, const char *chain, struct period period, int64_t *ts_ms,
                         double *cumulative_mm, size_t node_count, struct error *err);

struct report_problem_row {
    char alarm[REPORT_NAME_SIZE], text[400];
};

/* The alarms that the daemon last found it could not evaluate. */
int report_query_problems(struct db *db, struct report_problem_row **problems, size_t *count,
                          struct error *err);
