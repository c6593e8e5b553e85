/* `plumb-forward --test NAME`. */
#pragma once

#include "model/site.h"

/* Sends the trial, says what came of it, and returns the exit status. When root tries the service's
 * own configuration file, the process becomes the service's user for good. */
int trial_run(const struct site *site, const char *name);
