#include "delivery/forward_position.h"

#include <inttypes.h>
#include <string.h>

#include "base/member.h"

struct series_cursor_key {
    char text[24];
};

static struct series_cursor_key key_of(int64_t series_id)
{
    struct series_cursor_key key;
    snprintf(key.text, sizeof(key.text), "%" PRId64, series_id);
    return key;
}

enum series_cursor_state series_cursor_get(const json_t *position, int64_t series_id,
                                           struct series_cursor *cursor)
{
    json_t *found = json_object_get(json_object_get(position, "marks"), key_of(series_id).text);
    if (!found)
        return CURSOR_ABSENT;
    if (!json_is_integer(json_object_get(found, "sent_ms")))
        return CURSOR_VOID;
    *cursor = (struct series_cursor){
        .first_ms = member_integer(found, "first_ms"),
        .sent_ms = member_integer(found, "sent_ms"),
        .digest = member_integer(found, "digest"),
        .unsure_ms =
            json_object_get(found, "unsure_ms") ? member_integer(found, "unsure_ms") : INT64_MIN,
    };
    return CURSOR_SET;
}

/* NULL if memory ran out, which Jansson's setters then report. */
static json_t *cursors_of(json_t *position)
{
    if (!json_is_object(json_object_get(position, "marks")))
        json_object_set_new(position, "marks", json_object());
    return json_object_get(position, "marks");
}

int series_cursor_put(json_t *step, int64_t series_id, const struct series_cursor *cursor,
                      struct error *err)
{
    AUTO_JSON json_t *value =
        !cursor ? json_object()
                : json_pack("{sI sI sI}", "first_ms", (json_int_t)cursor->first_ms, "sent_ms",
                            (json_int_t)cursor->sent_ms, "digest", (json_int_t)cursor->digest);
    if (cursor && cursor->unsure_ms > cursor->sent_ms &&
        json_object_set_new(value, "unsure_ms", json_integer(cursor->unsure_ms)) < 0)
        return error_no_memory(err);
    if (json_object_set(cursors_of(step), key_of(series_id).text, value) < 0)
        return error_no_memory(err);
    return 0;
}

int position_advance(json_t *position, json_t *step, struct error *err)
{
    const char *key;
    json_t *value;
    json_object_foreach (step, key, value) {
        const int r = strcmp(key, "marks") == 0 ? json_object_update(cursors_of(position), value)
                                                : json_object_set(position, key, value);
        if (r < 0)
            return error_no_memory(err);
    }
    return 0;
}
