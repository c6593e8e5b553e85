/* Where a site lives, for the reader that fills it in. */
#pragma once

#include "base/arena.h"
#include "model/site.h"

/* An empty site with one reference, or NULL. All that it points to comes from `*arena`. */
struct site *site_new(struct arena **arena);
