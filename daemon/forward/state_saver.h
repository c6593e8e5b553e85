/* Writes a destination's state file on a thread of its own, so that a disk that is full, read-only
 * or stalled delays no message. It holds the destination's lock. A failure is logged once, and the
 * write is tried again. */
#pragma once

#include "delivery/state_file.h"

struct state_saver;

/* A lock that cannot be made is no failure, but one that another process holds is: -EBUSY. The
 * state file must outlast the saver. */
int state_saver_start(const struct state_file *state_file, struct state_saver **saver,
                      struct error *err);

/* Takes `text`, which replaces any that is not yet written. `current` is as it says. */
void state_saver_put(struct state_saver *saver, char *text, bool current);

/* Until the last text has been written, or that has failed. */
void state_saver_wait(struct state_saver *saver, int64_t until_us);

/* Waits for a write that is under way, and starts no other. */
void state_saver_free(struct state_saver *saver);
