#include "forward/notify/dispatch.h"

#include "forward/notify/send_plan.h"

#define MOST_IN_A_MAIL 200

/* Adds the offered message and, for mail, those after it that may share the mail. */
static int add_offer(struct send_job *job, const struct offer *offer, size_t most,
                     struct error *err)
{
    const struct queued *end = offer->queue->messages + offer->queue->count;
    int r = 0;
    for (const struct queued *each = offer->message;
         r >= 0 && each < end && job->count < most &&
         each->copy->group == offer->message->copy->group;
         each++)
        r = send_job_add(job, each->entry, each->copy->folded, err);
    return r;
}

/* A mail that goes anyway takes all that it can, the most urgent alarms first. */
static int add_other_alarms(struct send_job *job, const struct recipient *recipient,
                            const struct offer *lead, struct error *err)
{
    int r = 0;
    for (int urgency = URGENCY_RED; urgency >= URGENCY_OTHER; urgency--) {
        for (size_t i = 0; r >= 0 && i < recipient->queue_count; i++) {
            const struct alarm_queue *queue = &recipient->queues[i];
            struct offer offer;
            if (queue != lead->queue &&
                (int)alarm_queue_most_urgent(queue)->entry->urgency == urgency &&
                send_plan_offer(recipient, queue, job->started_us, &offer, &(int64_t){0}) &&
                offer.message == queue->messages &&
                offer.message->copy->group == lead->message->copy->group)
                r = add_offer(job, &offer, MOST_IN_A_MAIL, err);
        }
    }
    return r;
}

static int start(struct sender *sender, struct recipient *recipient, const struct offer *offer,
                 struct error *err)
{
    CLEANUP(send_job_free_cleanup)
    struct send_job *job =
        send_job_new(recipient->destination, recipient->address, sender->wake_fd);
    if (!job)
        return error_no_memory(err);
    /* What is overtaken must not arrive later. A red keeps its chance, or with a slow receiver each
     * red might be cancelled for the next. */
    const struct queued *oldest = offer->queue->messages;
    if (offer->message != oldest && oldest->entry->urgency != URGENCY_RED)
        recipient_cancel(recipient, oldest->entry->id);

    const bool mail = recipient->destination->kind == DESTINATION_SMTP;
    int r = add_offer(job, offer, mail ? MOST_IN_A_MAIL : 1, err);
    if (r >= 0 && mail && offer->message == oldest)
        r = add_other_alarms(job, recipient, offer, err);
    if (r < 0)
        return r;
    for (size_t i = 0; i < job->count; i++) {
        struct outbox_copy *copy = recipient_find(recipient, job->ids[i])->copy;
        copy->sending++;
        copy->tried_us = job->started_us;
        if (copy->first_tried_us == 0)
            copy->first_tried_us = job->started_us;
    }

    /* After a failure the files are read again. If they cannot be, the old secrets may yet work. */
    struct error unread;
    if ((recipient->error.text[0] || !sender->secrets.address) &&
        sender_read_secrets(sender, &unread) < 0 && !sender->secrets.address)
        send_job_fail(job, &unread);
    else
        send_job_start(job, &sender->secrets);
    recipient->jobs[recipient->job_count++] = TAKE(job);
    return 0;
}

int dispatch(struct sender *sender, struct recipient *recipient, int64_t *again_us,
             struct error *err)
{
    struct offer offer;
    int r = 0;
    while (r >= 0 && send_plan_next(recipient, clock_now_us(), &offer, again_us))
        r = start(sender, recipient, &offer, err);
    return r;
}
