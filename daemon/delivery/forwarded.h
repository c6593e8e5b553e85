/* Which readings every `forward` destination has, so that retention can spare the others. This
 * reads the destinations' state files alone: no log, no network, no waiting. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "model/site.h"

struct forwarded;

/* As it is now, for one pass of retention over the log with this uuid. A destination whose file is
 * missing, unreadable or about another log has got nothing. Fails only for want of memory. */
int forwarded_load(const struct site *site, const char *log_uuid, struct forwarded **forwarded,
                   struct error *err);
void forwarded_free(struct forwarded *forwarded);

/* The ts_ms up to which every `forward` destination has this series: INT64_MIN if one
 * has none of it, and INT64_MAX if the configuration has no such destination.
 * `first_ms` is the series' own; it tells apart two series that a restored log gave one id. */
int64_t forwarded_until_ms(const struct forwarded *forwarded, int64_t series_id, int64_t first_ms);

DEFINE_CLEANUP(struct forwarded *, forwarded_free)
#define AUTO_FORWARDED CLEANUP(forwarded_free_cleanup)
