#include "forward/notify/settle.h"

#include "base/log.h"
#include "base/text.h"
#include "forward/notify/send_plan.h"
#include "forward/notify/set_aside.h"

struct settlement {
    struct sender *sender;
    struct outbox *outbox;
    struct recipient *recipient;
    int64_t now_us;
    bool changed;
};

static void put_aside(struct settlement *settlement, const struct queued *queued,
                      const char *reason)
{
    struct recipient *recipient = settlement->recipient;
    const struct message *message = &queued->entry->message;
    /* Without memory it goes on waiting. */
    if (!set_aside_add(settlement->outbox, message, recipient->address, reason))
        return;
    if (!queued->copy->refused)
        log_error("%s: set aside \"%s\": %s", settlement->sender->state_file.name, message->title,
                  reason);
    const int64_t failing_us = (clock_utc_ms() - queued->entry->added_ms) * US_PER_MS;
    if (queued->entry->urgency == URGENCY_RED)
        recipient->put_back_us =
            settlement->now_us + send_plan_pause_us(MAX(failing_us, 60 * US_PER_S), URGENCY_OTHER);
    recipient_cancel(recipient, queued->entry->id);
    outbox_set_done(queued->entry, queued->copy);
    settlement->changed = true;
}

static void record_delivered(struct settlement *settlement, const struct queued *queued)
{
    struct recipient *recipient = settlement->recipient;
    const struct message *message = &queued->entry->message;
    log_info("%s: sent \"%s\"%s%s", settlement->sender->state_file.name, message->title,
             recipient->address[0] ? " to " : "", recipient->address);
    recipient_cancel(recipient, queued->entry->id);
    outbox_set_done(queued->entry, queued->copy);

    const struct alarm_queue *queue = recipient->queues;
    while (!text_equal(queue->messages[0].entry->message.alarm, message->alarm))
        queue++;
    for (const struct queued *each = queue->messages; each < queue->messages + queue->count;
         each++) {
        if (each < queued && !each->copy->done)
            put_aside(settlement, each, "it could not be delivered before a later message was");
        if (queued->entry->urgency == URGENCY_RED)
            each->copy->turn = recipient->deliveries;
    }
    set_aside_outdate(settlement->outbox, recipient->address, message);
    if (recipient->destination->kind == DESTINATION_SMTP)
        mail_limit_record(&recipient->mail_limit, queued->entry, settlement->now_us);
}

static void settle_delivery(struct settlement *settlement, const struct send_job *job)
{
    struct recipient *recipient = settlement->recipient;
    recipient->deliveries++;
    recipient->failing_since_us = 0;
    recipient->error.text[0] = recipient->problem.text[0] = '\0';
    settlement->sender->delivery_status.success_ms = clock_utc_ms();
    settlement->changed = true;
    for (size_t i = 0; i < job->count; i++) {
        const struct queued *queued = recipient_find(recipient, job->ids[i]);
        if (queued)
            record_delivered(settlement, queued);
    }
    /* The server works, so what was split up may share a mail again. */
    for (size_t i = 0; i < recipient->queue_count; i++) {
        const struct alarm_queue *queue = &recipient->queues[i];
        for (size_t j = 0; j < queue->count; j++)
            if (!queue->messages[j].copy->suspect)
                queue->messages[j].copy->group = 0;
    }
}

/* Any of a failed mail's messages may be the cause, so they go on in two mails. The reds are at its
 * start, and are parted from the rest if there is any. */
static void split(struct recipient *recipient, const struct send_job *job, bool refused)
{
    size_t reds_end = 0;
    for (size_t i = 0; i < job->count; i++) {
        const struct queued *queued = recipient_find(recipient, job->ids[i]);
        if (queued && queued->entry->urgency == URGENCY_RED)
            reds_end = i + 1;
    }
    const size_t cut = reds_end > 0 && reds_end < job->count ? reds_end : job->count / 2;
    recipient->last_group += 2;
    for (size_t i = 0; i < job->count; i++) {
        const struct queued *queued = recipient_find(recipient, job->ids[i]);
        if (!queued)
            continue;
        queued->copy->group = recipient->last_group - (i < cut);
        if (refused || i < reds_end)
            queued->copy->tried_us = 0;
    }
}

/* Tells the other destinations at once, since only a person can fix a refusal. */
static void raise_problem(struct recipient *recipient, const struct queued *queued)
{
    if (!queued->copy->refused && !message_is_about_delivery(&queued->entry->message))
        recipient->problem = recipient->error;
}

/* Returns true if the message was set aside. */
static bool record_failed(struct settlement *settlement, const struct queued *queued, bool alone,
                          const struct outcome *outcome)
{
    struct recipient *recipient = settlement->recipient;
    struct outbox_copy *copy = queued->copy;
    if (alone && outcome->seen && outcome->kind != OUTCOME_TOO_MANY) {
        copy->suspect |= copy->seen && copy->deliveries != recipient->deliveries;
        copy->group = copy->suspect ? ++recipient->last_group : copy->group;
    }
    copy->seen = outcome->seen;
    copy->deliveries = recipient->deliveries;

    const bool refused = outcome->kind == OUTCOME_REFUSED || outcome->kind == OUTCOME_DENIED;
    const bool hopeless =
        copy->suspect && outcome->seen && outcome->kind == OUTCOME_FAILED &&
        queued->entry->urgency != URGENCY_RED &&
        settlement->now_us - copy->first_tried_us >= sender_blind_after_us(settlement->sender);
    if (refused || hopeless)
        raise_problem(recipient, queued);
    if (outcome->kind == OUTCOME_REFUSED || (refused && copy->suspect) || hopeless) {
        put_aside(settlement, queued, outcome->error.text);
        return true;
    }
    copy->refused |= refused;
    return false;
}

static void settle_failure(struct settlement *settlement, const struct send_job *job,
                           const struct outcome *outcome)
{
    struct recipient *recipient = settlement->recipient;
    const bool refused = outcome->kind == OUTCOME_REFUSED;
    if (job->count > 1 && outcome->seen && (refused || recipient->failing_since_us != 0))
        split(recipient, job, refused);
    if (job->count > 1 && refused)
        return;

    recipient->error = outcome->error;
    bool waits = false, suspect = false;
    for (size_t i = 0; i < job->count; i++) {
        const struct queued *queued = recipient_find(recipient, job->ids[i]);
        if (queued && !record_failed(settlement, queued, job->count == 1, outcome)) {
            waits = true;
            suspect |= queued->copy->suspect;
        }
    }
    if (waits && !suspect && recipient->failing_since_us == 0)
        recipient->failing_since_us = job->started_us;
    if (outcome->kind == OUTCOME_TOO_MANY) {
        const int64_t pause_us =
            outcome->retry_after_us
                ?: send_plan_pause_us(settlement->now_us - recipient->failing_since_us,
                                      URGENCY_RED);
        recipient->hold_until_us = MAX(recipient->hold_until_us, settlement->now_us + pause_us);
    }
    sender_record_failure(settlement->sender, waits ? &recipient->complaint : NULL, outcome->status,
                          &recipient->error);
}

bool settle(struct sender *sender, struct outbox *outbox, struct recipient *recipient)
{
    struct settlement settlement = {sender, outbox, recipient, .changed = false};
    for (size_t i = 0; i < recipient->job_count; i++) {
        struct send_job *job = recipient->jobs[i];
        const struct outcome *outcome = send_job_outcome(job);
        if (job->settled || !outcome)
            continue;
        settlement.now_us = clock_now_us();
        recipient_release_job(recipient, job);
        if (outcome->kind == OUTCOME_DELIVERED)
            settle_delivery(&settlement, job);
        else
            settle_failure(&settlement, job, outcome);
    }
    recipient_sweep_jobs(recipient);
    return settlement.changed;
}
