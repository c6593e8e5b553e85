#include "forward/notify/notify_report.h"

#include "base/text.h"
#include "base/timetext.h"
#include "forward/notify/set_aside.h"

/* A red that has been on its way for longer does not count as getting through. */
#define HANGING_US (10 * US_PER_S)

/* Raises the recipient's problem once a message has not got through for blind_after. Returns true
 * if one keeps failing although others are delivered. */
static bool review(const struct sender *sender, struct recipient *recipient)
{
    const int64_t blind_after_us = sender_blind_after_us(sender);
    bool suspect = false;
    for (size_t i = 0; i < recipient->queue_count; i++) {
        const struct queued *oldest = recipient->queues[i].messages;
        const int64_t first_tried_us = oldest->copy->first_tried_us;
        suspect |= oldest->copy->suspect;
        if (recipient->problem.text[0] || first_tried_us == 0 ||
            clock_now_us() - first_tried_us < blind_after_us ||
            message_is_about_delivery(&oldest->entry->message))
            continue;
        error_write(&recipient->problem, "a message has waited for %s: %s",
                    duration_describe((clock_now_us() - first_tried_us) / US_PER_MS).text,
                    recipient->error.text[0] ? recipient->error.text : "it is not yet accepted");
    }
    return suspect;
}

static json_t *list_stuck_reds(const struct outbox *outbox, const struct recipient *recipient)
{
    json_t *alarms = json_object();
    for (size_t i = 0; i < recipient->queue_count; i++) {
        const struct queued *oldest = recipient->queues[i].messages;
        const int64_t first_tried_us = oldest->copy->first_tried_us;
        if (alarm_queue_most_urgent(&recipient->queues[i])->entry->urgency == URGENCY_RED &&
            (recipient->failing_since_us != 0 || oldest->copy->refused ||
             (first_tried_us != 0 && clock_now_us() - first_tried_us >= HANGING_US)))
            json_object_set_new(alarms, oldest->entry->message.alarm, json_true());
    }
    for (const struct aside_message *aside = outbox->aside;
         aside && aside < outbox->aside + outbox->aside_count; aside++)
        if (text_equal(aside->recipient, recipient->address) && set_aside_is_owed_red(aside))
            json_object_set_new(alarms, aside->message.alarm, json_true());
    return alarms;
}

/* A red that one address has is not stuck. */
static void report_stuck_reds(const struct sender *sender, const struct outbox *outbox,
                              const struct recipient *recipients, size_t count)
{
    AUTO_JSON json_t *stuck = list_stuck_reds(outbox, recipients);
    for (size_t i = 1; i < count; i++) {
        AUTO_JSON json_t *others = list_stuck_reds(outbox, &recipients[i]);
        const char *alarm;
        json_t *value;
        void *next;
        json_object_foreach_safe(stuck, next, alarm, value)
        {
            if (!json_object_get(others, alarm))
                json_object_del(stuck, alarm);
        }
    }
    stuck_reds_set(sender->stuck_reds, sender->state_file.name, stuck);
}

struct backlog notify_report_backlog(const struct outbox *outbox)
{
    struct backlog backlog = {.waiting = (int64_t)outbox->count,
                              .set_aside = (int64_t)outbox->aside_count};
    for (size_t i = 0; i < outbox->count; i++)
        if (i == 0 || outbox->entries[i].added_ms < backlog.oldest_ms)
            backlog.oldest_ms = outbox->entries[i].added_ms;
    if (outbox->aside_count > 0) {
        const struct aside_message *last = &outbox->aside[outbox->aside_count - 1];
        error_write(&backlog.last_set_aside, "\"%s\": %s", last->message.title, last->reason);
        text_make_printable(backlog.last_set_aside.text);
    }
    return backlog;
}

void notify_report(struct sender *sender, const struct outbox *outbox, struct recipient *recipients,
                   size_t count, bool collected)
{
    bool failing = !collected, proven = true;
    const char *problem = NULL;
    for (struct recipient *each = recipients; each < recipients + count; each++) {
        const bool had_problem = each->problem.text[0];
        if (review(sender, each) || each->error.text[0])
            failing = true;
        else
            each->complaint = (struct complaint){0};
        /* A receiver's words stay in view while the database has an error too. */
        if (each->error.text[0] && !collected)
            sender->delivery_status.error = each->error;
        sender->urgent |= !had_problem && each->problem.text[0];
        if (!problem && each->problem.text[0])
            problem = each->problem.text;
        proven = proven && (each->deliveries > 0 || each->queue_count == 0);
    }
    if (problem || proven)
        live_alarms_set_delivery_fault(sender->live, sender->state_file.name, problem);
    report_stuck_reds(sender, outbox, recipients, count);

    const struct backlog backlog = sender->delivery_status.backlog = notify_report_backlog(outbox);
    if (!failing) {
        sender_record_success(sender, &(struct attempt){.more = backlog.waiting > 0,
                                                        .complete_ms = backlog.oldest_ms});
    } else if (!sender->delivery_status.failing) {
        /* A refusal from before a restart. */
        sender->delivery_status.failing = sender->urgent = true;
    }
}
