#include "forward/notify/notify_state.h"

#include "base/member.h"
#include "base/text.h"
#include "forward/live/live_view.h"
#include "forward/notify/outbox_json.h"

/* Rows of the kind `level` go into `by_name`, if that is given. */
static bool open_to_json(const struct open_alarms *open, json_t *by_name, json_t *array)
{
    for (size_t i = 0; i < open->count; i++) {
        const struct open_alarm *each = &open->each[i];
        json_t *value = open_alarm_to_json(each);
        if ((by_name && each->row.kind == ROW_LEVEL
                 ? json_object_set_new(by_name, each->row.name, value)
                 : json_array_append_new(array, value)) < 0)
            return false;
    }
    return true;
}

json_t *notify_state_to_json(const struct notify_state *state)
{
    const struct json_member members[] = {
        {"log", json_text(state->cursor.log.text)},
        {"alarms", checksums_to_json(&state->cursor.seen)},
        {"open", json_object()},
        {"others", json_array()},
        {"held", json_array()},
        {"shelves", live_shelves_to_json(state->shelves, state->shelf_count)},
        {"past", past_rows_to_json(&state->past)},
        {"first_start_ms", json_instant(state->first_start_ms)},
    };
    AUTO_JSON json_t *position = json_object_of(members, ARRAY_SIZE(members));
    const bool whole = position &&
                       open_to_json(&state->open, json_object_get(position, "open"),
                                    json_object_get(position, "others")) &&
                       open_to_json(&state->held, NULL, json_object_get(position, "held")) &&
                       outbox_to_json(&state->outbox, position);
    return whole ? TAKE(position) : NULL;
}

/* `list` is an object or an array. */
static int open_from_json(json_t *list, const char *log_uuid, struct open_alarms *open,
                          struct error *err)
{
    int r = 0;
    const char *name;
    json_t *value;
    json_object_foreach (list, name, value) {
        const struct open_alarm each = open_alarm_from_json(value, log_uuid);
        if (r >= 0)
            r = open_alarms_put(open, &each, err);
    }
    for (size_t i = 0; r >= 0 && i < json_array_size(list); i++) {
        const struct open_alarm each = open_alarm_from_json(json_array_get(list, i), log_uuid);
        r = open_alarms_put(open, &each, err);
    }
    return r;
}

int notify_state_from_json(json_t *object, struct notify_state *state, struct error *err)
{
    struct log_uuid *log = &state->cursor.log;
    text_copy(log->text, sizeof(log->text), member_text(object, "log"));
    checksums_from_json(json_object_get(object, "alarms"), &state->cursor.seen);
    state->first_start_ms = member_integer(object, "first_start_ms");

    int r = open_from_json(json_object_get(object, "open"), log->text, &state->open, err);
    if (r >= 0)
        r = open_from_json(json_object_get(object, "others"), log->text, &state->open, err);
    if (r >= 0)
        r = open_from_json(json_object_get(object, "held"), log->text, &state->held, err);
    if (r >= 0)
        r = live_shelves_from_json(json_object_get(object, "shelves"), &state->shelves,
                                   &state->shelf_count, err);
    if (r >= 0)
        r = past_rows_from_json(json_object_get(object, "past"), &state->past, err);
    return r < 0 ? r : outbox_from_json(object, &state->outbox, err);
}

void notify_state_clear(struct notify_state *state)
{
    if (state->reads.reader)
        alarm_reader_free(state->reads.reader);
    open_alarms_clear(&state->open);
    open_alarms_clear(&state->held);
    free(state->shelves);
    past_rows_clear(&state->past);
    outbox_clear(&state->outbox);
    *state = (struct notify_state){0};
}
