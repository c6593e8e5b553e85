#include "forward/notify/set_aside.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"

#define MOST_KEPT 100
#define KEPT_FOR_MS (7 * MS_PER_DAY)

bool set_aside_is_owed_red(const struct aside_message *aside)
{
    return !aside->outdated && message_urgency(&aside->message) == URGENCY_RED;
}

static bool is_like(const struct aside_message *aside, const char *recipient,
                    const struct message *message)
{
    return text_equal(aside->recipient, recipient) && message_same_state(&aside->message, message);
}

void set_aside_outdate(struct outbox *outbox, const char *recipient, const struct message *message)
{
    for (size_t i = 0; i < outbox->aside_count; i++)
        outbox->aside[i].outdated |= is_like(&outbox->aside[i], recipient, message);
}

struct aside_message *set_aside_add(struct outbox *outbox, const struct message *message,
                                    const char *recipient, const char *reason)
{
    if (message_urgency(message) == URGENCY_RED)
        set_aside_outdate(outbox, recipient, message);
    for (size_t i = 0; i < outbox->aside_count && outbox->aside_count >= MOST_KEPT;) {
        if (set_aside_is_owed_red(&outbox->aside[i]))
            i++;
        else
            outbox_remove_aside(outbox, i);
    }

    AUTO_FREE char *name = strdup(recipient);
    AUTO_FREE char *words = strdup(reason);
    struct aside_message *aside =
        name && words ? ARRAY_ADD(outbox->aside, outbox->aside_count) : NULL;
    if (!aside)
        return NULL;
    *aside = (struct aside_message){.message = *message,
                                    .recipient = TAKE(name),
                                    .reason = TAKE(words),
                                    .since_ms = clock_utc_ms()};
    json_incref(message->json);
    return aside;
}

/* The place of the owed red that this message is or follows; its own place plus one if none. */
static size_t find_owed_red(const struct outbox *outbox, size_t index)
{
    const struct aside_message *aside = &outbox->aside[index];
    size_t i = 0;
    while (i <= index && !(is_like(&outbox->aside[i], aside->recipient, &aside->message) &&
                           set_aside_is_owed_red(&outbox->aside[i])))
        i++;
    return i;
}

bool set_aside_expire(struct outbox *outbox)
{
    const size_t before = outbox->aside_count;
    for (size_t i = before; i-- > 0;)
        if (clock_utc_ms() - outbox->aside[i].since_ms > KEPT_FOR_MS &&
            find_owed_red(outbox, i) > i)
            outbox_remove_aside(outbox, i);
    return outbox->aside_count != before;
}

static int put_back(struct outbox *outbox, size_t index, const char *const *everyone, size_t count,
                    struct error *err)
{
    const struct aside_message *aside = &outbox->aside[index];
    AUTO_MESSAGE struct message message = aside->message;
    json_incref(message.json);
    const int r = outbox_add(outbox, &message, err);
    if (r < 0)
        return r;
    struct outbox_entry *entry = &outbox->entries[outbox->count - 1];
    entry->added_ms = aside->since_ms;
    for (size_t i = 0; i < count; i++) {
        struct outbox_copy *copy = outbox_copy_for(entry, everyone[i]);
        if (!copy) {
            outbox_remove(outbox, outbox->count - 1);
            return error_no_memory(err);
        }
        copy->refused = true;
        if (!text_equal(everyone[i], aside->recipient))
            outbox_set_done(entry, copy);
    }
    outbox_move_to_front(outbox);
    outbox_remove_aside(outbox, index);
    return 0;
}

int set_aside_put_back(struct outbox *outbox, const char *recipient, bool all,
                       const char *const *everyone, size_t count, struct error *err)
{
    int r = 0;
    for (size_t i = outbox->aside_count; r >= 0 && i-- > 0;) {
        const struct aside_message *aside = &outbox->aside[i];
        if (text_equal(aside->recipient, recipient) && !aside->outdated &&
            (all || find_owed_red(outbox, i) <= i))
            r = put_back(outbox, i, everyone, count, err);
    }
    return r;
}
