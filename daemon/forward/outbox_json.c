#include "forward/outbox_json.h"

static json_t *entry_to_json(const struct outbox_entry *entry)
{
    AUTO_JSON json_t *done = json_array();
    for (size_t i = 0; i < entry->done_count; i++)
        if (json_array_append_new(done, json_text(entry->done[i])) < 0)
            return NULL;
    return json_pack("{sO sO}", "notice", entry->message.json, "done", done);
}

bool outbox_to_json(const struct outbox *outbox, json_t *position)
{
    AUTO_JSON json_t *entries = json_array();
    for (size_t i = 0; i < outbox->count; i++)
        if (json_array_append_new(entries, entry_to_json(&outbox->entries[i])) < 0)
            return false;
    return json_object_set(position, "outbox", entries) == 0;
}

static int entry_from_json(const json_t *object, struct outbox *outbox, struct error *err)
{
    AUTO_MESSAGE struct message message = {0};
    if (!message_from_json(json_object_get(object, "notice"), &message))
        return 0;
    int r = outbox_add(outbox, &message, err);
    const json_t *done = json_object_get(object, "done");
    for (size_t i = 0; r >= 0 && i < json_array_size(done); i++) {
        const char *recipient = json_string_value(json_array_get(done, i));
        if (recipient)
            r = outbox_set_done(&outbox->entries[outbox->count - 1], recipient, err);
    }
    return r;
}

int outbox_from_json(const json_t *position, struct outbox *outbox, struct error *err)
{
    const json_t *entries = json_object_get(position, "outbox");
    int r = 0;
    for (size_t i = 0; r >= 0 && i < json_array_size(entries); i++)
        r = entry_from_json(json_array_get(entries, i), outbox, err);
    return r;
}
