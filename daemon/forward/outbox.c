#include "forward/outbox.h"

#include "base/array.h"
#include "base/text.h"

int outbox_add(struct outbox *outbox, struct message *message, struct error *err)
{
    struct outbox_entry *entry = ARRAY_ADD(outbox->entries, outbox->count);
    if (!entry)
        return error_no_memory(err);
    entry->message = *message;
    *message = (struct message){0};
    return 0;
}

void outbox_remove(struct outbox *outbox, size_t index)
{
    struct outbox_entry *entry = &outbox->entries[index];
    message_clear(&entry->message);
    for (size_t i = 0; i < entry->done_count; i++)
        free(entry->done[i]);
    free(entry->done);
    outbox->count--;
    memmove(entry, entry + 1, (outbox->count - index) * sizeof(*entry));
}

void outbox_truncate(struct outbox *outbox, size_t count)
{
    while (outbox->count > count)
        outbox_remove(outbox, outbox->count - 1);
}

void outbox_clear(struct outbox *outbox)
{
    outbox_truncate(outbox, 0);
    free(TAKE(outbox->entries));
}

bool outbox_is_done(const struct outbox_entry *entry, const char *recipient)
{
    for (size_t i = 0; i < entry->done_count; i++)
        if (text_equal(entry->done[i], recipient))
            return true;
    return false;
}

int outbox_set_done(struct outbox_entry *entry, const char *recipient, struct error *err)
{
    AUTO_FREE char *copy = strdup(recipient);
    char **added = copy ? ARRAY_ADD(entry->done, entry->done_count) : NULL;
    if (!added)
        return error_no_memory(err);
    *added = TAKE(copy);
    return 0;
}
