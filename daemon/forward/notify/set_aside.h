/* The messages of an outbox that were refused or overtaken. They are kept for a person to see. A
 * refusal may be the destination's fault after all, so those that still tell an alarm's latest
 * state can be put back. */
#pragma once

#include "forward/notify/outbox.h"

/* Takes a reference to the message, and forgets the oldest if there are too many. An alarm's latest
 * red is never forgotten until it is outdated. NULL if memory ran out. */
struct aside_message *set_aside_add(struct outbox *outbox, const struct message *message,
                                    const char *recipient, const char *reason);

/* Forgets those that are a week old. Returns true if there were any. */
bool set_aside_expire(struct outbox *outbox);

/* For a message that the recipient has just got. */
void set_aside_outdate(struct outbox *outbox, const char *recipient, const struct message *message);

/* Whether it is a red that the recipient still ought to get. */
bool set_aside_is_owed_red(const struct aside_message *aside);

/* Returns the recipient's messages that are not outdated to the front of the outbox: all of them,
 * or only each owed red and what followed it. `everyone` lists the destination's recipients. */
int set_aside_put_back(struct outbox *outbox, const char *recipient, bool all,
                       const char *const *everyone, size_t count, struct error *err);
