#include "delivery/forward_position_json.h"

#include <inttypes.h>

#include "base/member.h"
#include "base/text.h"

static json_t *revisions_to_json(struct sent_revisions sent)
{
    if (sent.revision == 0 && sent.id == 0)
        return json_object();
    return json_pack("{sI sI}", "revision", (json_int_t)sent.revision, "id", (json_int_t)sent.id);
}

static json_t *series_to_json(const struct sent_series *series)
{
    if (series->lost)
        return json_object();
    AUTO_JSON json_t *object =
        json_pack("{sI sI sI}", "first_ms", (json_int_t)series->first_ms, "sent_ms",
                  (json_int_t)series->sent_ms, "digest", (json_int_t)series->digest);
    if (series->unsure_ms > series->sent_ms &&
        json_object_set_new(object, "unsure_ms", json_integer(series->unsure_ms)) < 0)
        return NULL;
    if (!sent_again_is_empty(series->again) &&
        (json_object_set_new(object, "again_from_ms", json_integer(series->again.from_ms)) < 0 ||
         json_object_set_new(object, "again_to_ms", json_integer(series->again.to_ms)) < 0))
        return NULL;
    return TAKE(object);
}

static json_t *marks_to_json(const struct forward_position *position)
{
    AUTO_JSON json_t *marks = json_object();
    for (size_t i = 0; i < position->series_count; i++) {
        char key[24];
        snprintf(key, sizeof(key), "%" PRId64, position->series[i].id);
        if (json_object_set_new(marks, key, series_to_json(&position->series[i])) < 0)
            return NULL;
    }
    return TAKE(marks);
}

json_t *forward_position_to_json(const struct forward_position *position)
{
    AUTO_JSON json_t *object = json_object();
    int r = 0;
    if (position->has.log)
        r = json_object_set_new(object, "log", json_text(position->log.text));
    if (r == 0 && position->has.alarms)
        r = json_object_set_new(object, "alarms", revisions_to_json(position->alarms));
    if (r == 0 && position->has.events)
        r = json_object_set_new(object, "events", checksums_to_json(&position->events));
    if (r == 0 && position->has.outages)
        r = json_object_set_new(object, "outages", revisions_to_json(position->outages));
    if (r == 0 && position->has.devices)
        r = json_object_set_new(object, "devices", json_integer(position->devices));
    if (r == 0 && position->has.changes)
        r = json_object_set_new(object, "changes", checksums_to_json(&position->changes));
    if (r == 0 && position->has.moved_events)
        r = json_object_set_new(object, "moved_events", json_integer(position->moved_events));
    if (r == 0 && position->series_count > 0)
        r = json_object_set_new(object, "marks", marks_to_json(position));
    return r == 0 ? TAKE(object) : NULL;
}

static struct sent_revisions revisions_from_json(const json_t *object)
{
    return (struct sent_revisions){member_integer(object, "revision"),
                                   member_integer(object, "id")};
}

static struct sent_series series_from_json(const char *key, const json_t *object)
{
    return (struct sent_series){
        .id = strtoll(key, NULL, 10),
        .lost = !json_is_integer(json_object_get(object, "sent_ms")),
        .first_ms = member_integer(object, "first_ms"),
        .sent_ms = member_integer(object, "sent_ms"),
        .digest = member_integer(object, "digest"),
        .unsure_ms = member_known(object, "unsure_ms") ? member_integer(object, "unsure_ms")
                                                       : NOTHING_SENT_MS,
        .again = {member_integer(object, "again_from_ms"), member_integer(object, "again_to_ms")},
    };
}

int forward_position_from_json(json_t *object, struct forward_position *position, struct error *err)
{
    struct forward_position read = {
        .has.log = json_get_text(object, "log") != NULL,
        .has.alarms = member_known(object, "alarms"),
        .has.events = member_known(object, "events"),
        .has.outages = member_known(object, "outages"),
        .has.devices = member_known(object, "devices"),
        .has.changes = member_known(object, "changes"),
        .has.moved_events = member_known(object, "moved_events"),
        .moved_events = member_integer(object, "moved_events"),
        .alarms = revisions_from_json(json_object_get(object, "alarms")),
        .outages = revisions_from_json(json_object_get(object, "outages")),
        .devices = member_integer(object, "devices"),
    };
    text_copy(read.log.text, sizeof(read.log.text), member_text(object, "log"));
    checksums_from_json(json_object_get(object, "events"), &read.events);
    checksums_from_json(json_object_get(object, "changes"), &read.changes);

    const char *key;
    json_t *mark;
    json_object_foreach (json_object_get(object, "marks"), key, mark) {
        const struct sent_series series = series_from_json(key, mark);
        const int r = forward_position_put(&read, &series, err);
        if (r < 0) {
            forward_position_clear(&read);
            return r;
        }
    }
    forward_position_clear(position);
    *position = read;
    return 0;
}
