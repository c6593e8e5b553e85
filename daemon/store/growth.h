/* How fast a site's log will grow, for `plumbd --check`. */
#pragma once

#include <stdint.h>

#include "model/site.h"

/* With every poll answered and nothing deleted. Slow channels are read every slow_interval_ms. */
int64_t growth_bytes_per_year(const struct site *site, int64_t slow_interval_ms);
