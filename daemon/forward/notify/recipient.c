#include "forward/notify/recipient.h"

#include "base/array.h"
#include "base/text.h"

static void clear_queues(struct recipient *recipient)
{
    for (size_t i = 0; i < recipient->queue_count; i++)
        free(recipient->queues[i].messages);
    free(TAKE(recipient->queues));
    recipient->queue_count = 0;
}

static struct alarm_queue *queue_for(struct recipient *recipient, const char *alarm)
{
    for (size_t i = 0; i < recipient->queue_count; i++)
        if (text_equal(recipient->queues[i].messages[0].entry->message.alarm, alarm))
            return &recipient->queues[i];
    return ARRAY_ADD(recipient->queues, recipient->queue_count);
}

int recipient_list_queues(struct recipient *recipient, struct outbox *outbox, struct error *err)
{
    clear_queues(recipient);
    for (size_t i = 0; i < outbox->count; i++) {
        struct outbox_entry *entry = &outbox->entries[i];
        struct outbox_copy *copy = outbox_copy_for(entry, recipient->address);
        if (copy && copy->done)
            continue;
        struct alarm_queue *queue = copy ? queue_for(recipient, entry->message.alarm) : NULL;
        struct queued *added = queue ? ARRAY_ADD(queue->messages, queue->count) : NULL;
        if (!added) {
            clear_queues(recipient);
            return error_no_memory(err);
        }
        *added = (struct queued){entry, copy};
    }
    return 0;
}

struct queued *recipient_find(const struct recipient *recipient, uint64_t id)
{
    for (size_t i = 0; i < recipient->queue_count; i++) {
        const struct alarm_queue *queue = &recipient->queues[i];
        for (size_t j = 0; j < queue->count; j++)
            if (queue->messages[j].entry->id == id && !queue->messages[j].copy->done)
                return &queue->messages[j];
    }
    return NULL;
}

struct queued *alarm_queue_most_urgent(const struct alarm_queue *queue)
{
    struct queued *found = queue->messages;
    for (size_t i = 1; i < queue->count; i++)
        if (queue->messages[i].entry->urgency > found->entry->urgency)
            found = &queue->messages[i];
    return found;
}

void recipient_release_job(struct recipient *recipient, struct send_job *job)
{
    job->settled = true;
    for (size_t i = 0; i < job->count; i++) {
        const struct queued *queued = recipient_find(recipient, job->ids[i]);
        if (queued)
            queued->copy->sending--;
    }
}

void recipient_cancel(struct recipient *recipient, uint64_t id)
{
    for (size_t i = 0; i < recipient->job_count; i++) {
        struct send_job *job = recipient->jobs[i];
        for (size_t j = 0; j < job->count && !job->settled; j++) {
            if (job->ids[j] != id)
                continue;
            send_job_cancel(job);
            recipient_release_job(recipient, job);
        }
    }
}

void recipient_sweep_jobs(struct recipient *recipient)
{
    size_t kept = 0;
    for (size_t i = 0; i < recipient->job_count; i++) {
        struct send_job *job = recipient->jobs[i];
        if (job->settled && send_job_has_ended(job))
            send_job_free(job);
        else
            recipient->jobs[kept++] = job;
    }
    recipient->job_count = kept;
}

void recipient_clear(struct recipient *recipient)
{
    while (recipient->job_count > 0)
        send_job_free(recipient->jobs[--recipient->job_count]);
    clear_queues(recipient);
    mail_limit_clear(&recipient->mail_limit);
}
