/* Which alarms have a red that a `notify` destination cannot deliver. A process has one, through
 * which the destinations' threads tell the heartbeat's. */
#pragma once

#include "base/error.h"
#include "base/json.h"
#include "model/site.h"

struct stuck_reds;

/* The site must outlive it. NULL if memory ran out. */
struct stuck_reds *stuck_reds_new(const struct site *site);
void stuck_reds_free(struct stuck_reds *reds);

/* The keys of `alarms` are their names. They replace what the destination said before. */
void stuck_reds_set(struct stuck_reds *reds, const char *destination, const json_t *alarms);

/* Fails, and names the alarm, if one is stuck at every destination that takes reds. */
int stuck_reds_check(struct stuck_reds *reds, struct error *err);

DEFINE_CLEANUP(struct stuck_reds *, stuck_reds_free)
