/* Runs the health checks on an overview, and gives one verdict. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "base/json.h"

/* The values are Nagios's exit statuses. */
enum health_verdict {
    VERDICT_OK = 0,
    VERDICT_WARNING = 1,
    VERDICT_CRITICAL = 2,
    VERDICT_UNKNOWN = 3,
};

struct health_thresholds {
    int64_t disk_warning_bytes;
    int64_t disk_critical_bytes;
    int64_t wal_warning_bytes;
    int64_t lag_warning_ms;
};

struct health_settings {
    struct health_thresholds thresholds;
    /* A disk threshold that nobody chose is lowered to suit retention's `min_free`. */
    bool disk_warning_chosen, disk_critical_chosen;
    uint32_t ignored; /* see health_ignore() */
};

extern const struct health_settings health_default_settings;

struct health_report {
    enum health_verdict verdict;
    char summary[4096];
    json_t *checks; /* objects with `name`, `status` and `text`; NULL if none could be run */
};

/* Leaves out the check of that name. */
int health_ignore(struct health_settings *settings, const char *name, struct error *err);

/* After a success, health_report_clear() must follow. */
int health_evaluate(const json_t *overview, const struct health_settings *settings,
                    struct health_report *report, struct error *err);

/* For when there is no overview to check. */
struct health_report health_report_unchecked(enum health_verdict verdict, const char *reason);

/* A new object with `status`, `summary` and `checks`; NULL if memory ran out. */
json_t *health_report_to_json(const struct health_report *report);

void health_report_clear(struct health_report *report);
