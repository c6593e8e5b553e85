/* How far plumb-forward has got, as other programs see it. Each destination has one small file
 * under site->forward_state. These calls read those files alone: no log, no network, no waiting. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "model/site.h"

#define POSITION_NOTHING_SENT INT64_MIN
#define POSITION_NOTHING_OWED INT64_MAX

struct positions;

/* A snapshot, for one pass of retention over the log with this uuid. A destination whose file is
 * missing, unreadable or about another log has got nothing. Fails only for want of memory. */
int positions_load(const struct site *site, const char *log_uuid, struct positions **positions,
                   struct error *err);
void positions_free(struct positions *positions);

/* The ts_ms up to which every `forward` destination has this series: POSITION_NOTHING_SENT if one
 * has none of it, and POSITION_NOTHING_OWED if the configuration has no such destination.
 * `first_ms` is the series' own; it tells apart two series that a restored log gave one id. */
int64_t positions_sent_ms(const struct positions *positions, int64_t series_id, int64_t first_ms);

DEFINE_CLEANUP(struct positions *, positions_free)
#define AUTO_POSITIONS CLEANUP(positions_free_cleanup)

enum delivery_state {
    DELIVERY_STOPPED, /* plumb-forward is not running, or not with this destination */
    DELIVERY_FAILING, /* the last attempt failed, for the reason in `error` */
    DELIVERY_BEHIND,  /* starting, or working through a backlog */
    DELIVERY_CURRENT,
};

/* One entry of `forward` or `notify`, or the heartbeat. It holds no secret. */
struct delivery {
    const char *name; /* lasts as long as the site */
    const char *kind; /* postgres, mqtt, webhook, smtp or heartbeat */
    enum delivery_state state;
    int64_t lag_ms;     /* since it last had everything; 0 when current, and -1 if unknown */
    int64_t success_ms; /* the last delivery, up to a minute out of date; 0 if there was none */
    int64_t error_ms;   /* the last failure, which may be long past; 0 if there was none */
    struct error error;
};

/* `forward`, then `notify`, then the heartbeat if there is one. */
size_t delivery_count(const struct site *site);

/* Never fails: a file that cannot be read shows as DELIVERY_FAILING, with the reason. */
void delivery_get(const struct site *site, size_t index, struct delivery *delivery);

/* stopped, failing, behind or current. */
const char *delivery_state_name(enum delivery_state state);
