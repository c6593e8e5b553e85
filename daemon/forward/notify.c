/* Delivers a destination's outbox: to each recipient in order, and at least once. */
#include "base/clock.h"
#include "base/log.h"
#include "forward/curl_transfer.h"
#include "forward/mail.h"
#include "forward/outbox_fill.h"
#include "forward/payload.h"
#include "forward/sender_kinds.h"

static size_t recipient_count(const struct sender *sender)
{
    return sender->destination.kind == DESTINATION_SMTP ? sender->destination.to_count : 1;
}

static const char *recipient_at(const struct sender *sender, size_t index)
{
    return sender->destination.kind == DESTINATION_SMTP ? sender->destination.to[index] : "";
}

static int send_message(const struct sender *sender, const char *recipient,
                        const struct message *message, struct error *err)
{
    if (sender->destination.kind == DESTINATION_SMTP)
        return mail_send(sender, recipient, message, err);
    AUTO_FREE char *text = payload_text(message->json);
    return text ? transfer_http(sender, text, err) : error_no_memory(err);
}

static size_t count_waiting(const struct sender *sender, const struct outbox_entry *entry)
{
    size_t waiting = 0;
    for (size_t i = 0; i < recipient_count(sender); i++)
        waiting += !outbox_is_done(entry, recipient_at(sender, i));
    return waiting;
}

/* An address that is refused for good must not fill the outbox, and so silence the others. */
static void prune(const struct sender *sender, struct outbox *outbox)
{
    for (size_t i = 0; i < outbox->count;) {
        const struct outbox_entry *entry = &outbox->entries[i];
        const size_t waiting = count_waiting(sender, entry);
        const bool give_up = waiting < recipient_count(sender) && outbox->count >= OUTBOX_FULL;
        if (waiting > 0 && !give_up) {
            i++;
            continue;
        }
        if (waiting > 0)
            log_error("%s: the outbox is full, so %zu of the recipients will never get \"%s\"",
                      sender->state_file.name, waiting, entry->message.title);
        outbox_remove(outbox, i);
    }
}

/* Sends the oldest message that this recipient lacks. Returns 1, or 0 if there is none. */
static int serve(const struct sender *sender, struct outbox *outbox, const char *recipient,
                 struct error *err)
{
    for (size_t i = 0; i < outbox->count; i++) {
        struct outbox_entry *entry = &outbox->entries[i];
        if (outbox_is_done(entry, recipient))
            continue;
        if (sender_is_stopping(sender))
            return error_set(err, -ECANCELED, "stopping");
        int r = send_message(sender, recipient, &entry->message, err);
        if (r < 0)
            return r;
        log_info("%s: sent \"%s\"%s%s", sender->state_file.name, entry->message.title,
                 recipient[0] ? " to " : "", recipient);
        r = outbox_set_done(entry, recipient, err);
        return r < 0 ? r : 1;
    }
    return 0;
}

/* The state file holds the whole outbox, so a long one is saved by the second and not by the
 * message. */
static int serve_all(struct sender *sender, struct outbox *outbox, const char *recipient,
                     struct error *err)
{
    bool unsaved = false;
    int r;
    while ((r = serve(sender, outbox, recipient, err)) > 0) {
        prune(sender, outbox);
        sender->delivery_status.success_ms = clock_utc_ms();
        unsaved = llabs(sender->delivery_status.success_ms - sender->saved_ms) < MS_PER_S;
        if (!unsaved)
            sender_save(sender);
    }
    if (unsaved)
        sender_save(sender);
    return r;
}

static int deliver(struct sender *sender, struct attempt *attempt, struct error *err)
{
    /* Each success is recorded as it happens, since another recipient may yet fail. */
    (void)attempt;
    struct notify_state *state = sender->state;
    struct outbox *outbox = &state->outbox;
    int result = 0;
    for (size_t i = 0; i < recipient_count(sender) && result != -ECANCELED; i++) {
        const int r = serve_all(sender, outbox, recipient_at(sender, i), err);
        if (r < 0)
            result = r;
    }
    prune(sender, outbox);
    return result;
}

/* A message is on the disk before it is first tried, and ends any back-off. */
static int collect(struct sender *sender, struct error *err)
{
    const int r = outbox_fill(sender->site, &sender->destination, sender->live, sender->state, err);
    if (r > 0)
        sender_save(sender);
    return r;
}

static int trial(struct sender *sender, struct error *err)
{
    AUTO_MESSAGE struct message message = {0};
    int r =
        message_trial(sender->site->name, sender->state_file.name, clock_utc_ms(), &message, err);
    for (size_t i = 0; r >= 0 && i < recipient_count(sender); i++)
        r = send_message(sender, recipient_at(sender, i), &message, err);
    return r;
}

static int load(struct sender *sender, json_t *position, struct error *err)
{
    return notify_state_from_json(position, sender->state, err);
}

static json_t *store(const struct sender *sender)
{
    return notify_state_to_json(sender->state);
}

static void clear(struct sender *sender)
{
    notify_state_clear(sender->state);
}

const struct sender_kind sender_notify = {
    .state_bytes = sizeof(struct notify_state),
    .longest_pause_us = 5 * MS_PER_MIN * US_PER_MS,
    .load = load,
    .store = store,
    .clear = clear,
    .collect = collect,
    .deliver = deliver,
    .trial = trial,
};
