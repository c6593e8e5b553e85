#include "store/forward/positions.h"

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
