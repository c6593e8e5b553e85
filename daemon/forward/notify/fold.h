/* Leaves out the messages of a flapping alarm that later ones have made out of date. */
#pragma once

#include "forward/notify/recipient.h"

/* Folds each long queue that is for mail, that holds up an urgent message, or that is in a full
 * outbox. What stays of it is its first and last red, or else its first message, and its final
 * state. Each says how many it stands for. Returns true if any message was folded. */
bool fold_queues(const struct recipient *recipient, bool outbox_full);
