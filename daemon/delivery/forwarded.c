#include "delivery/forwarded.h"

#include "delivery/forward_position_json.h"
#include "delivery/state_file.h"

struct forwarded {
    size_t count;
    struct forward_position each[]; /* empty for a destination that has none of this log */
};

int forwarded_load(const struct site *site, const char *log_uuid, struct forwarded **forwarded,
                   struct error *err)
{
    AUTO_FORWARDED struct forwarded *loaded =
        calloc(1, sizeof(*loaded) + site->forward_count * sizeof(loaded->each[0]));
    if (!loaded)
        return error_no_memory(err);
    loaded->count = site->forward_count;
    for (size_t i = 0; i < loaded->count; i++) {
        const struct state_file state_file = state_file_at(site, i);
        struct delivery_status status;
        struct error ignored;
        AUTO_JSON json_t *stored = NULL;
        if (state_file_read(&state_file, &status, &stored, &ignored) <= 0)
            continue;
        const int r = forward_position_from_json(stored, &loaded->each[i], err);
        if (r < 0)
            return r;
        if (!forward_position_is_in(&loaded->each[i], log_uuid))
            forward_position_clear(&loaded->each[i]);
    }
    *forwarded = TAKE(loaded);
    return 0;
}

void forwarded_free(struct forwarded *forwarded)
{
    for (size_t i = 0; i < forwarded->count; i++)
        forward_position_clear(&forwarded->each[i]);
    free(forwarded);
}

int64_t forwarded_until_ms(const struct forwarded *forwarded, int64_t series_id, int64_t first_ms)
{
    int64_t least_ms = INT64_MAX;
    /* A series from a salvage is not to be sent. */
    for (size_t i = 0; series_id > 0 && i < forwarded->count; i++) {
        const struct sent_series *sent = forward_position_find(&forwarded->each[i], series_id);
        if (!sent || sent->lost || sent->first_ms != first_ms)
            return NOTHING_SENT_MS;
        least_ms = MIN(least_ms, sent->sent_ms);
        if (!sent_again_is_empty(sent->again))
            least_ms = MIN(least_ms, sent->again.from_ms - 1);
    }
    return least_ms;
}
