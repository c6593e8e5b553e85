/* Keeps the tables under the movement views in step with baselines, zero changes and series. */
#pragma once

#include "store/read/points.h"

/* Works a channel's segments out afresh. Does nothing for one with no baseline. */
int segments_update(struct db *db, struct channel_name name, struct error *err);

/* Does so only if a new zero has settled, and then returns 1. */
int segments_settle(struct db *db, struct channel_name name, struct error *err);

/* Carries each channel of a new series on from its last. */
int segments_series_opened(struct db *db, int64_t series_id, struct error *err);
