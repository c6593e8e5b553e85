/* The thread that stays subscribed on the daemon's socket. It gives `live` what the daemon says,
 * and the `daemon` fault if the daemon says nothing. It never waits for the disk. */
#pragma once

#include "forward/live/live_alarms.h"

struct subscription;

/* The site and `live` must outlive it. It ends once `stop_fd` is readable. */
int subscription_start(const struct site *site, struct live_alarms *live, int stop_fd,
                       struct subscription **subscription, struct error *err);

/* Writes what is known of the daemon's absence to `daemon.json` in the forwarder's folder, if that
 * has changed. Call it often, from one thread, while the state files are locked. A failure is
 * logged. */
void subscription_save(struct subscription *subscription);

/* Waits for the thread to end. */
void subscription_free(struct subscription *subscription);

DEFINE_CLEANUP(struct subscription *, subscription_free)
