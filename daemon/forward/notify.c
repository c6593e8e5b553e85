/* Delivers a destination's outbox: to each recipient in order, and at least once. */
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "forward/curl_transfer.h"
#include "forward/mail.h"
#include "forward/message.h"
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

static int send_message(const struct sender *sender, const char *recipient, const json_t *message,
                        struct error *err)
{
    if (sender->destination.kind == DESTINATION_SMTP)
        return mail_send(sender, recipient, message, err);
    AUTO_FREE char *text = payload_text(message);
    return text ? transfer_http(sender, text, err) : error_no_memory(err);
}

static bool is_done(const json_t *entry, const char *recipient)
{
    const json_t *done = json_object_get(entry, "done");
    for (size_t i = 0; i < json_array_size(done); i++)
        if (text_equal(json_string_value(json_array_get(done, i)), recipient))
            return true;
    return !message_is_whole(json_object_get(entry, "notice"));
}

static size_t count_waiting(const struct sender *sender, const json_t *entry)
{
    size_t waiting = 0;
    for (size_t i = 0; i < recipient_count(sender); i++)
        waiting += !is_done(entry, recipient_at(sender, i));
    return waiting;
}

/* An address that is refused for good must not fill the outbox, and so silence the others. */
static void prune(const struct sender *sender, json_t *outbox)
{
    for (size_t i = 0; i < json_array_size(outbox);) {
        const json_t *entry = json_array_get(outbox, i);
        const size_t waiting = count_waiting(sender, entry);
        const bool give_up =
            waiting < recipient_count(sender) && json_array_size(outbox) >= OUTBOX_FULL;
        if (waiting > 0 && !give_up) {
            i++;
            continue;
        }
        if (waiting > 0)
            log_error("%s: the outbox is full, so %zu of the recipients will never get \"%s\"",
                      sender->state_file.name, waiting,
                      json_get_text(json_object_get(entry, "notice"), "title"));
        json_array_remove(outbox, i);
    }
}

/* Sends the oldest message that this recipient lacks. Returns 1, or 0 if there is none. */
static int serve(const struct sender *sender, const json_t *outbox, const char *recipient,
                 struct error *err)
{
    for (size_t i = 0; i < json_array_size(outbox); i++) {
        const json_t *entry = json_array_get(outbox, i);
        if (is_done(entry, recipient))
            continue;
        if (sender_is_stopping(sender))
            return error_set(err, -ECANCELED, "stopping");
        const json_t *message = json_object_get(entry, "notice");
        const int r = send_message(sender, recipient, message, err);
        if (r < 0)
            return r;
        log_info("%s: sent \"%s\"%s%s", sender->state_file.name, json_get_text(message, "title"),
                 recipient[0] ? " to " : "", recipient);
        if (json_array_append_new(json_object_get(entry, "done"), json_text(recipient)) < 0)
            return error_no_memory(err);
        return 1;
    }
    return 0;
}

/* The state file holds the whole outbox, so a long one is saved by the second and not by the
 * message. */
static int serve_all(struct sender *sender, json_t *outbox, const char *recipient,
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
    (void)
        attempt; /* each success is recorded as it happens, since another recipient may yet fail */
    json_t *outbox = json_object_get(sender->position, "outbox");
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
    const int r = outbox_fill(sender, err);
    if (r > 0)
        sender_save(sender);
    return r;
}

static int trial(struct sender *sender, struct error *err)
{
    AUTO_JSON json_t *message =
        message_trial(sender->site->name, sender->state_file.name, clock_utc_ms());
    int r = message ? 0 : error_no_memory(err);
    for (size_t i = 0; r >= 0 && i < recipient_count(sender); i++)
        r = send_message(sender, recipient_at(sender, i), message, err);
    return r;
}

const struct sender_kind sender_notify = {
    .longest_pause_us = 5 * MS_PER_MIN * US_PER_MS,
    .collect = collect,
    .deliver = deliver,
    .trial = trial,
};
