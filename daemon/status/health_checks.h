/* The health checks, as pure functions of an overview. */
#pragma once

#include "status/health.h"

struct health_outcome {
    enum health_verdict verdict;
    size_t remark_count;
    char text[1024];
};

/* `run` gets a zeroed outcome. A list ends with a NULL name. */
struct health_check {
    const char *name;
    void (*run)(const json_t *overview, const struct health_thresholds *thresholds,
                struct health_outcome *outcome);
};

extern const struct health_check health_checks[];
