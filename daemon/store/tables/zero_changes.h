/* Records where a channel's zero moved, and measures both sides. Follow a change with
 * track_update(). */
#pragma once

#include "store/read/movement_basis.h"

/* `before` and `after` are ignored. guessed_ms is 0 unless the place is a guess. A splice that is
 * already there is kept, and takes on `new_sensor` and a later `resume`. */
int splice_add(struct db *db, struct channel_name name, const struct splice *splice,
               int64_t guessed_ms, struct error *err);

/* Adds one after the channel's newest reading, if it has any. */
int splice_add_at_end(struct db *db, struct channel_name name, bool new_sensor, struct error *err);

/* Takes back a device's guesses made since then. */
int splice_drop_guesses(struct db *db, const char *device, int64_t since_ms, struct error *err);

/* Measures the sides that are still unknown, as far as the readings allow, in `facts` too.
 * Returns how many new zeros have settled. */
int splice_measure(struct db *db, struct channel_name name, struct channel_facts *facts,
                   struct error *err);

/* Calls `each` for the channels with a baseline whose newest zero has yet to settle. */
int splice_list_unsettled(struct db *db,
                          int (*each)(void *context, struct channel_name name, struct error *err),
                          void *context, struct error *err);
