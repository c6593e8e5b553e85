/* The outbox in a state file's position, in every release:
 *
 *   outbox     oldest first, {notice, done}: a message, and the recipients who no longer wait for
 *              it; since 1.1 also added_ms, and `folded`, a count for each recipient
 *   set_aside  since 1.1; oldest first, {notice, recipient, reason, since_ms, outdated}
 */
#pragma once

#include "forward/notify/outbox.h"

/* Adds the outbox's members to `position`. False if memory ran out. */
bool outbox_to_json(const struct outbox *outbox, json_t *position);

/* Fills an empty outbox. What is not understood is left out, so this fails only for want of
 * memory. */
int outbox_from_json(const json_t *position, struct outbox *outbox, struct error *err);
