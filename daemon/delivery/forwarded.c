#include "delivery/forwarded.h"

#include "base/text.h"
#include "delivery/forward_position.h"
#include "delivery/state_file.h"

struct forwarded {
    size_t count;
    json_t *each[]; /* NULL for a destination that has none of this log */
};

int forwarded_load(const struct site *site, const char *log_uuid, struct forwarded **forwarded,
                   struct error *err)
{
    struct forwarded *loaded = calloc(1, sizeof(*loaded) + site->forward_count * sizeof(json_t *));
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
    *forwarded = loaded;
    return 0;
}

void forwarded_free(struct forwarded *forwarded)
{
    for (size_t i = 0; i < forwarded->count; i++)
        json_decref(forwarded->each[i]);
    free(forwarded);
}

int64_t forwarded_until_ms(const struct forwarded *forwarded, int64_t series_id, int64_t first_ms)
{
    int64_t least_ms = POSITION_NOTHING_OWED;
    for (size_t i = 0; i < forwarded->count; i++) {
        struct series_cursor cursor;
        if (series_cursor_get(forwarded->each[i], series_id, &cursor) != CURSOR_SET ||
            cursor.first_ms != first_ms)
            return POSITION_NOTHING_SENT;
        least_ms = MIN(least_ms, cursor.sent_ms);
    }
    return least_ms;
}
