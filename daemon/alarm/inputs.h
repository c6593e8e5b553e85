/* What a configured alarm reads. */
#pragma once

#include "model/site.h"

/* NULL if the configuration has none of that name. */
const struct alarm *alarm_find(const struct site *site, const char *name);

bool alarm_reads_device(const struct alarm *alarm, const char *device);

/* The one rule for "no baseline": writes the problem and returns true if the alarm needs a baseline
 * that `has_baseline` denies. `problem` may be NULL, with a size of 0. */
bool alarm_lacks_baseline(const struct alarm *alarm,
                          bool (*has_baseline)(const void *context, struct channel_ref input),
                          const void *context, char *problem, size_t size);
