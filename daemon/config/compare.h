/* What a reload must do about the differences between two sites, by the tables of keys (key.h).
 * The values in effect are compared, however and wherever the files wrote them. */
#pragma once

#include "model/site.h"

/* Whether both would be polled and logged alike, so that a reload may leave the bus running. */
bool bus_polls_alike(const struct bus *a, const struct bus *b);

/* Visits each key of the site whose wanted value only a restart of the daemon can apply. */
void site_each_key_needing_restart(const struct site *running, const struct site *wanted,
                                   void (*visit)(void *context, const char *key), void *context);
