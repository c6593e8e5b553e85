/* Whether a site's alarms would reach a person. This reads the site and the destinations' locks. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "model/site.h"

#define DELIVERY_START_COMMAND                                                                     \
    "sudo systemctl enable plumb-forward; sudo systemctl reload-or-restart plumb-forward"

/* True if some messages would not be sent, or if this user cannot tell. `why` then has the cause
 * and the fix. A destination that is served and fails is not counted here: delivery.h shows it. */
bool unheard_find(const struct site *site, struct error *why);
