/* Starts the transfers that send_plan.h asks for. */
#pragma once

#include "forward/notify/recipient.h"

/* Lowers `*again_us` to when this should next be called if nothing else happens. */
int dispatch(struct sender *sender, struct recipient *recipient, int64_t *again_us,
             struct error *err);
