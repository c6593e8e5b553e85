/* The checks of `plumbctl health`, as pure functions of an overview. */
#pragma once

#include <stdint.h>

#include "base/json.h"

/* The values are Nagios's exit statuses. */
enum health_verdict {
    VERDICT_OK = 0,
    VERDICT_WARNING = 1,
    VERDICT_CRITICAL = 2,
    VERDICT_UNKNOWN = 3,
};

struct thresholds {
    int64_t disk_warning_bytes;
    int64_t disk_critical_bytes;
    int64_t wal_warning_bytes;
    int64_t lag_warning_ms;
};

struct health_outcome {
    enum health_verdict verdict;
    size_t remark_count;
    char text[1024];
};

/* `run` gets a zeroed outcome. A list ends with a NULL name. */
struct health_check {
    const char *name;
    void (*run)(const json_t *overview, const struct thresholds *thresholds,
                struct health_outcome *outcome);
};

extern const struct health_check health_checks[];
