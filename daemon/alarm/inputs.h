/* What a configured alarm reads. */
#pragma once

#include "model/site.h"

/* NULL if the configuration has none of that name. */
const struct alarm *alarm_find(const struct site *site, const char *name);

/* Its channels; for silence, one reference with only a device. Returns how many. */
size_t alarm_inputs(const struct alarm *alarm, const struct channel_ref **inputs);

bool alarm_reads_device(const struct alarm *alarm, const char *device);

/* How often an input gives a reading. */
int64_t alarm_input_pace_ms(struct channel_ref input);
/* That of its slowest. */
int64_t alarm_pace_ms(const struct alarm *alarm);

/* The one rule for "no baseline": writes the problem and returns true if the alarm needs a baseline
 * that `has_baseline` denies. `problem` may be NULL, with a size of 0. */
bool alarm_lacks_baseline(const struct alarm *alarm,
                          bool (*has_baseline)(const void *context, struct channel_ref input),
                          const void *context, char *problem, size_t size);
