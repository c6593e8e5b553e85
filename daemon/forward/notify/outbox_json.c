#include "forward/notify/outbox_json.h"

#include "base/member.h"
#include "forward/notify/set_aside.h"

static json_t *entry_to_json(const struct outbox_entry *entry)
{
    AUTO_JSON json_t *done = json_array();
    AUTO_JSON json_t *folded = json_object();
    int r = 0;
    for (size_t i = 0; i < entry->copy_count; i++) {
        const struct outbox_copy *copy = &entry->copies[i];
        if (copy->done)
            r |= json_array_append_new(done, json_text(copy->recipient));
        else if (copy->folded > 0)
            r |= json_object_set_new(folded, copy->recipient,
                                     json_integer((json_int_t)copy->folded));
    }
    return r < 0 ? NULL
                 : json_pack("{sO sO sO sI}", "notice", entry->message.json, "done", done, "folded",
                             folded, "added_ms", (json_int_t)entry->added_ms);
}

static json_t *aside_to_json(const struct aside_message *aside)
{
    return json_pack("{sO so so sI sb}", "notice", aside->message.json, "recipient",
                     json_text(aside->recipient), "reason", json_text(aside->reason), "since_ms",
                     (json_int_t)aside->since_ms, "outdated", aside->outdated);
}

bool outbox_to_json(const struct outbox *outbox, json_t *position)
{
    AUTO_JSON json_t *entries = json_array();
    AUTO_JSON json_t *aside = json_array();
    int r = 0;
    for (size_t i = 0; i < outbox->count; i++)
        r |= json_array_append_new(entries, entry_to_json(&outbox->entries[i]));
    for (size_t i = 0; i < outbox->aside_count; i++)
        r |= json_array_append_new(aside, aside_to_json(&outbox->aside[i]));
    return r == 0 && json_object_set(position, "outbox", entries) == 0 &&
           json_object_set(position, "set_aside", aside) == 0;
}

static int entry_from_json(const json_t *object, struct outbox *outbox, struct error *err)
{
    AUTO_MESSAGE struct message message = {0};
    if (!message_from_json(json_object_get(object, "notice"), &message))
        return 0;
    const int r = outbox_add(outbox, &message, err);
    if (r < 0)
        return r;
    struct outbox_entry *entry = &outbox->entries[outbox->count - 1];
    entry->added_ms = member_known(object, "added_ms")
                          ? member_integer(object, "added_ms")
                          : member_integer(entry->message.json, "ts_ms");

    size_t i;
    const json_t *value;
    json_array_foreach (json_object_get(object, "done"), i, value) {
        if (!json_is_string(value))
            continue;
        struct outbox_copy *copy = outbox_copy_for(entry, json_string_value(value));
        if (!copy)
            return error_no_memory(err);
        outbox_set_done(entry, copy);
    }
    const char *recipient;
    json_t *folded = json_object_get(object, "folded");
    json_object_foreach (folded, recipient, value) {
        struct outbox_copy *copy = outbox_copy_for(entry, recipient);
        if (!copy)
            return error_no_memory(err);
        copy->folded = (size_t)MAX(json_integer_value(value), 0);
    }
    return 0;
}

static int aside_from_json(const json_t *object, struct outbox *outbox, struct error *err)
{
    AUTO_MESSAGE struct message message = {0};
    if (!message_from_json(json_object_get(object, "notice"), &message))
        return 0;
    struct aside_message *aside = set_aside_add(outbox, &message, member_text(object, "recipient"),
                                                member_text(object, "reason"));
    if (!aside)
        return error_no_memory(err);
    aside->since_ms = member_integer(object, "since_ms");
    aside->outdated = member_true(object, "outdated");
    return 0;
}

int outbox_from_json(const json_t *position, struct outbox *outbox, struct error *err)
{
    const json_t *entries = json_object_get(position, "outbox");
    const json_t *aside = json_object_get(position, "set_aside");
    int r = 0;
    for (size_t i = 0; r >= 0 && i < json_array_size(entries); i++)
        r = entry_from_json(json_array_get(entries, i), outbox, err);
    for (size_t i = 0; r >= 0 && i < json_array_size(aside); i++)
        r = aside_from_json(json_array_get(aside, i), outbox, err);
    return r;
}
