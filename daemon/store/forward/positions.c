#include "store/forward/positions.h"

#include "base/clock.h"
#include "base/text.h"
#include "store/forward/series_cursor.h"
#include "store/forward/state_file.h"

struct positions {
    size_t count;
    json_t *each[]; /* NULL for a destination that has none of this log */
};

int positions_load(const struct site *site, const char *log_uuid, struct positions **positions,
                   struct error *err)
{
    struct positions *loaded = calloc(1, sizeof(*loaded) + site->forward_count * sizeof(json_t *));
    if (!loaded)
        return error_no_memory(err);
    loaded->count = site->forward_count;
    for (size_t i = 0; i < loaded->count; i++) {
        const struct state_file state_file = state_file_at(site, i);
        struct delivery_status delivery_status;
        struct error ignored;
        AUTO_JSON json_t *position = NULL;
        if (state_file_read(&state_file, &delivery_status, &position, &ignored) > 0 &&
            text_equal(json_get_text(position, "log"), log_uuid))
            loaded->each[i] = TAKE(position);
    }
    *positions = loaded;
    return 0;
}

void positions_free(struct positions *positions)
{
    for (size_t i = 0; i < positions->count; i++)
        json_decref(positions->each[i]);
    free(positions);
}

int64_t positions_sent_ms(const struct positions *positions, int64_t series_id, int64_t first_ms)
{
    int64_t least_ms = POSITION_NOTHING_OWED;
    for (size_t i = 0; i < positions->count; i++) {
        struct series_cursor cursor;
        if (series_cursor_get(positions->each[i], series_id, &cursor) != CURSOR_SET ||
            cursor.first_ms != first_ms)
            return POSITION_NOTHING_SENT;
        least_ms = MIN(least_ms, cursor.sent_ms);
    }
    return least_ms;
}

size_t delivery_count(const struct site *site)
{
    return site->forward_count + site->notify_count + (site->heartbeat.url ? 1 : 0);
}

void delivery_get(const struct site *site, size_t index, struct delivery *delivery)
{
    const struct state_file state_file = state_file_at(site, index);
    const int64_t now_ms = clock_utc_ms();
    *delivery = (struct delivery){.name = state_file.name, .kind = state_file.kind, .lag_ms = -1};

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
    else if (delivery_status.current &&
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
