#include "delivery/delivery.h"

#include "base/clock.h"

size_t delivery_count(const struct site *site)
{
    return site->forward_count + site->notify_count + (site->heartbeat.url ? 1 : 0);
}

void delivery_get(const struct site *site, size_t index, struct delivery *delivery)
{
    const struct state_file state_file = state_file_at(site, index);
    const int64_t now_ms = clock_utc_ms();
    *delivery =
        (struct delivery){.name = state_file.name,
                          .kind = state_file.kind,
                          .lag_ms = -1,
                          .has_outbox = state_file.destination && index >= site->forward_count};

    struct delivery_status delivery_status = {0};
    AUTO_JSON json_t *position = NULL;
    if (state_file_read(&state_file, &delivery_status, &position, &delivery->error) < 0) {
        delivery->state = DELIVERY_FAILING;
        delivery->error_ms = now_ms;
        return;
    }
    if (!state_file_is_locked(&state_file))
        delivery->state = DELIVERY_STOPPED;
    else if (delivery_status.failing)
        delivery->state = DELIVERY_FAILING;
    else if (delivery_status.current && !state_file_is_marked_behind(&state_file) &&
             now_ms - delivery_status.complete_ms < 2 * STATE_FILE_REFRESH_MS)
        delivery->state = DELIVERY_CURRENT;
    else
        delivery->state = DELIVERY_BEHIND;

    if (delivery->state == DELIVERY_CURRENT)
        delivery->lag_ms = 0;
    else if (delivery_status.complete_ms != 0)
        delivery->lag_ms = MAX(now_ms - delivery_status.complete_ms, 0);
    delivery->success_ms = delivery_status.success_ms;
    delivery->error_ms = delivery_status.error_ms;
    delivery->error = delivery_status.error;
    delivery->backlog = delivery_status.backlog;
}

const char *delivery_state_name(enum delivery_state state)
{
    static const char *const names[] = {
        [DELIVERY_STOPPED] = "stopped",
        [DELIVERY_FAILING] = "failing",
        [DELIVERY_BEHIND] = "behind",
        [DELIVERY_CURRENT] = "current",
    };
    return names[state];
}
