/* How each of plumb-forward's destinations is doing, as other programs see it. This reads the
 * destinations' state files alone: no log, no network, no waiting. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "delivery/state_file.h"
#include "model/site.h"

enum delivery_state {
    DELIVERY_STOPPED, /* plumb-forward is not running, or not with this destination */
    DELIVERY_FAILING, /* the last attempt failed, for the reason in `error` */
    DELIVERY_BEHIND,  /* starting, or something waits to be sent */
    DELIVERY_CURRENT,
};

/* One entry of `forward` or `notify`, or the heartbeat. It holds no secret. */
struct delivery {
    const char *name; /* lasts as long as the site */
    const char *kind; /* postgres, mqtt, webhook, smtp, command or heartbeat */
    enum delivery_state state;
    int64_t lag_ms;     /* since it last had everything; 0 when current, and -1 if unknown */
    int64_t success_ms; /* the last delivery, up to a minute out of date; 0 if there was none */
    int64_t error_ms;   /* the last failure, which may be long past; 0 if there was none */
    struct error error;
    bool has_outbox; /* it is an entry of `notify` */
    struct backlog backlog;
};

/* `forward`, then `notify`, then the heartbeat if there is one. */
size_t delivery_count(const struct site *site);

/* Never fails: a file that cannot be read shows as DELIVERY_FAILING, with the reason. */
void delivery_get(const struct site *site, size_t index, struct delivery *delivery);

/* stopped, failing, behind or current. */
const char *delivery_state_name(enum delivery_state state);
