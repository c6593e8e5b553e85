/* All that a `notify` destination remembers. The position in its state file is, in every release:
 *
 *   log      the log's uuid
 *   alarms   checksums, to the last row seen
 *   open     by name, {alarm, told, noticed_ms}; `alarm` has the row's columns, and `followed`
 *
 * and the members that outbox_json.h describes.
 */
#pragma once

#include "delivery/checksums.h"
#include "delivery/log_uuid.h"
#include "forward/open_alarms.h"
#include "forward/outbox.h"

struct notify_state {
    bool started; /* false, with the rest zeroed, until the log has first been read */
    struct log_uuid log;
    struct checksums seen;
    struct open_alarms open;
    struct outbox outbox;
};

/* NULL if memory ran out. */
json_t *notify_state_to_json(const struct notify_state *state);

/* Fills a zeroed state, which the caller clears even after a failure. What is not understood is
 * left out, so this fails only for want of memory. */
int notify_state_from_json(json_t *object, struct notify_state *state, struct error *err);

void notify_state_clear(struct notify_state *state);
