/* The messages that some recipient of a `notify` destination lacks, oldest first. Zeroed, it is
 * empty. */
#pragma once

#include "forward/message.h"

/* At this many messages, further alarms wait in the log. */
#define OUTBOX_FULL 500

struct outbox_entry {
    struct message message;
    char **done; /* the recipients who have it */
    size_t done_count;
};

struct outbox {
    struct outbox_entry *entries;
    size_t count;
};

/* Takes what the message holds, and zeroes it. */
int outbox_add(struct outbox *outbox, struct message *message, struct error *err);
void outbox_remove(struct outbox *outbox, size_t index);

/* Removes all but the oldest `count` entries. */
void outbox_truncate(struct outbox *outbox, size_t count);
void outbox_clear(struct outbox *outbox);

bool outbox_is_done(const struct outbox_entry *entry, const char *recipient);
int outbox_set_done(struct outbox_entry *entry, const char *recipient, struct error *err);
