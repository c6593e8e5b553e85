/* Keeps the tables under the movement views in step with baselines, splices and series. */
#pragma once

#include "store/read/points.h"

/* Works a channel's spans out afresh. Does nothing for one with no baseline. */
int track_update(struct db *db, struct channel_name name, struct error *err);

/* Does so only if a new zero has settled, and then returns 1. */
int track_settle(struct db *db, struct channel_name name, struct error *err);

/* Carries each channel of a new series on from its last. */
int track_series_opened(struct db *db, int64_t series_id, struct error *err);
