/* What a new baseline would do to the alarms that are open. */
#pragma once

#include "commands/handler/caution.h"
#include "store/db.h"

/* `chosen` has a channel, only a device, or neither for the whole site. `warning` has room for
 * CAUTION_MAX_TEXT bytes, and is left empty if no open alarm reads what was chosen. */
int baseline_warning(struct db *db, const struct site *site, struct channel_ref chosen,
                     char *warning, struct error *err);
