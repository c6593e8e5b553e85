/* The messages that some recipient of a `notify` destination lacks, oldest first, and those that
 * were set aside. Zeroed, it is empty. A webhook or a command has one recipient, named "". */
#pragma once

#include "forward/messages/message_class.h"

/* Delivery folds an outbox that reaches this size to a few messages for each alarm. If it is still
 * full, only urgent messages are added. */
#define OUTBOX_FULL 1000

/* How far one message has got towards one recipient. */
struct outbox_copy {
    char *recipient;
    bool done;     /* delivered, folded or set aside */
    size_t folded; /* earlier messages that this one stands for */

    /* The rest is not saved. */
    unsigned sending;                 /* transfers that carry it now */
    int64_t first_tried_us, tried_us; /* when transfers began; 0 if none did */
    bool seen;                        /* the receiver saw it when it last failed */
    bool refused;                     /* a person has been told that it was */
    bool suspect;        /* it failed both before and after a delivery, so the fault is its own */
    uint64_t deliveries; /* the recipient's count when it last failed */
    uint64_t turn;       /* the recipient's count when its alarm last had a red delivered */
    unsigned group;      /* it shares a mail only with messages of the same group */
};

struct outbox_entry {
    struct message message;
    enum urgency urgency;
    uint64_t id; /* within this run */
    int64_t added_ms, added_us;
    struct outbox_copy *copies;
    size_t copy_count, done_count;
};

/* A message that one recipient did not get, and that holds up no other. See set_aside.h. */
struct aside_message {
    struct message message;
    char *recipient, *reason;
    int64_t since_ms;
    bool outdated; /* the recipient has a later message, so this one is never tried again */
};

struct outbox {
    struct outbox_entry *entries;
    size_t count;
    uint64_t last_id;
    struct aside_message *aside; /* oldest first */
    size_t aside_count;
};

/* Takes what the message holds, and zeroes it. */
int outbox_add(struct outbox *outbox, struct message *message, struct error *err);
void outbox_remove(struct outbox *outbox, size_t index);

/* Moves the newest entry in front of all others. */
void outbox_move_to_front(struct outbox *outbox);

/* Removes all but the oldest `count` entries. */
void outbox_truncate(struct outbox *outbox, size_t count);
void outbox_remove_aside(struct outbox *outbox, size_t index);
void outbox_clear(struct outbox *outbox);

/* Adds the copy if there is none, which may move the entry's others. NULL if memory ran out. */
struct outbox_copy *outbox_copy_for(struct outbox_entry *entry, const char *recipient);

void outbox_set_done(struct outbox_entry *entry, struct outbox_copy *copy);
