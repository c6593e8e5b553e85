/* Records where a channel's zero moved, and measures both sides. Follow a change with
 * segments_update(). */
#pragma once

#include "store/read/movement_basis.h"

/* `before` and `after` are ignored. guessed_ms is 0 unless the position is a guess. A zero change
 * that is already there is kept, and takes on the new cause and a later `resume`. */
int zero_change_add(struct db *db, struct channel_name name, const struct zero_change *zero_change,
                    int64_t guessed_ms, struct error *err);

/* Adds one with these flags after the channel's newest reading, if it has any. */
int zero_change_add_at_end(struct db *db, struct channel_name name, struct zero_change zero_change,
                           struct error *err);

/* Does so if zero_change_is_due(). */
int zero_change_add_if_due(struct db *db, struct channel_name name, int64_t before_series,
                           struct error *err);

/* If the old side of the zero change at `cut` ends in a jump, which its median would leave out,
 * takes the last reading alone for that side. */
int zero_change_keep_last_jump(struct db *db, struct channel_name name, struct position cut,
                               struct error *err);

int zero_change_drop(struct db *db, struct channel_name name, struct position cut,
                     struct error *err);

/* Takes back a device's guesses made since then. */
int zero_change_drop_guesses(struct db *db, const char *device, int64_t since_ms,
                             struct error *err);

/* Measures the sides that are still unknown, as far as the readings allow, in `facts` too.
 * Returns how many new zeros have settled. */
int zero_change_measure(struct db *db, struct channel_name name, struct movement_basis *basis,
                        struct error *err);

/* Calls `each` for the channels with a baseline whose newest zero has yet to settle. */
int zero_change_list_unsettled(struct db *db,
                               int (*each)(void *context, struct channel_name name,
                                           struct error *err),
                               void *context, struct error *err);

/* The last SWAP_NOISE_POINTS usable readings under one zero, numbered as by segments_zero_at(). */
int zero_change_read_newest(struct db *db, struct channel_name name,
                            const struct movement_basis *basis, size_t zero, struct points *points,
                            struct error *err);

/* Returns 1 if the device's zero has moved since the channel's last series before that one. */
int zero_change_is_due(struct db *db, struct channel_name name, int64_t before_series,
                       bool *new_sensor, struct error *err);
