#include "forward/notify/outbox.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"

int outbox_add(struct outbox *outbox, struct message *message, struct error *err)
{
    struct outbox_entry *entry = ARRAY_ADD(outbox->entries, outbox->count);
    if (!entry)
        return error_no_memory(err);
    *entry = (struct outbox_entry){.message = *message,
                                   .urgency = message_urgency(message),
                                   .id = ++outbox->last_id,
                                   .added_ms = clock_utc_ms(),
                                   .added_us = clock_now_us()};
    *message = (struct message){0};
    return 0;
}

void outbox_remove(struct outbox *outbox, size_t index)
{
    struct outbox_entry *entry = &outbox->entries[index];
    message_clear(&entry->message);
    for (size_t i = 0; i < entry->copy_count; i++)
        free(entry->copies[i].recipient);
    free(entry->copies);
    outbox->count--;
    memmove(entry, entry + 1, (outbox->count - index) * sizeof(*entry));
}

void outbox_move_to_front(struct outbox *outbox)
{
    const struct outbox_entry newest = outbox->entries[outbox->count - 1];
    memmove(outbox->entries + 1, outbox->entries, (outbox->count - 1) * sizeof(newest));
    outbox->entries[0] = newest;
}

void outbox_truncate(struct outbox *outbox, size_t count)
{
    while (outbox->count > count)
        outbox_remove(outbox, outbox->count - 1);
}

void outbox_remove_aside(struct outbox *outbox, size_t index)
{
    struct aside_message *aside = &outbox->aside[index];
    message_clear(&aside->message);
    free(aside->recipient);
    free(aside->reason);
    outbox->aside_count--;
    memmove(aside, aside + 1, (outbox->aside_count - index) * sizeof(*aside));
}

void outbox_clear(struct outbox *outbox)
{
    outbox_truncate(outbox, 0);
    free(TAKE(outbox->entries));
    while (outbox->aside_count > 0)
        outbox_remove_aside(outbox, outbox->aside_count - 1);
    free(TAKE(outbox->aside));
}

struct outbox_copy *outbox_copy_for(struct outbox_entry *entry, const char *recipient)
{
    for (size_t i = 0; i < entry->copy_count; i++)
        if (text_equal(entry->copies[i].recipient, recipient))
            return &entry->copies[i];
    AUTO_FREE char *name = strdup(recipient);
    struct outbox_copy *added = name ? ARRAY_ADD(entry->copies, entry->copy_count) : NULL;
    if (added)
        added->recipient = TAKE(name);
    return added;
}

void outbox_set_done(struct outbox_entry *entry, struct outbox_copy *copy)
{
    entry->done_count += !copy->done;
    copy->done = true;
}
