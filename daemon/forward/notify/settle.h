/* Applies what came of a recipient's transfers to the outbox, and says it in the journal. */
#pragma once

#include "forward/notify/recipient.h"

/* Returns true if the outbox changed. The recipient's queues are then out of date. */
bool settle(struct sender *sender, struct outbox *outbox, struct recipient *recipient);
