#include "forward/notify/send_job.h"

#include <sys/eventfd.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"
#include "base/thread.h"

struct send_job *send_job_new(const struct destination *destination, const char *recipient,
                              int wake_fd)
{
    struct send_job *job = calloc(1, sizeof(*job));
    if (!job)
        return NULL;
    job->started_us = clock_now_us();
    job->parcel.recipient = recipient;
    job->transfer.destination = destination;
    job->transfer.secrets = &job->secrets;
    job->transfer.cancel_fd = -1;
    job->wake_fd = wake_fd;
    return job;
}

static bool say_folded(json_t *json, const char *text, size_t folded)
{
    json_t *longer = json_sprintf("%s %zu earlier message%s about this alarm %s left out.", text,
                                  folded, text_plural(folded), folded == 1 ? "was" : "were");
    return json_object_set_new(json, "text", longer) == 0 &&
           json_object_set_new(json, "folded", json_integer((json_int_t)folded)) == 0;
}

int send_job_add(struct send_job *job, const struct outbox_entry *entry, size_t folded,
                 struct error *err)
{
    AUTO_JSON json_t *json = json_deep_copy(entry->message.json);
    if (!json || (folded > 0 && !say_folded(json, entry->message.text, folded)))
        return error_no_memory(err);
    uint64_t *id = ARRAY_ADD(job->ids, job->count);
    struct message *message = id ? ARRAY_ADD(job->parcel.messages, job->parcel.count) : NULL;
    if (!message || !message_from_json(json, message))
        return error_no_memory(err);
    *id = entry->id;
    return 0;
}

static void *run(void *argument)
{
    struct send_job *job = argument;
    parcel_send(&job->parcel, &job->transfer, &job->outcome);
    job->answered = true;
    eventfd_write(job->wake_fd, 1);
    transfer_end(&job->transfer);
    job->ended = true;
    eventfd_write(job->wake_fd, 1);
    return NULL;
}

void send_job_fail(struct send_job *job, const struct error *why)
{
    job->outcome = (struct outcome){.kind = OUTCOME_FAILED, .error = *why};
    job->answered = job->ended = true;
    eventfd_write(job->wake_fd, 1);
}

void send_job_start(struct send_job *job, const struct secrets *secrets)
{
    struct error err;
    job->transfer.cancel_fd = eventfd(0, EFD_CLOEXEC);
    int r = job->transfer.cancel_fd < 0 ? error_errno(&err, -errno, "cannot start a transfer")
                                        : secrets_copy(secrets, &job->secrets, &err);
    if (r >= 0)
        r = thread_start(&job->thread, "transfer", run, job, &err);
    job->running = r >= 0;
    if (r < 0)
        send_job_fail(job, &err);
}

const struct outcome *send_job_outcome(const struct send_job *job)
{
    return job->answered ? &job->outcome : NULL;
}

void send_job_cancel(struct send_job *job)
{
    if (job->running)
        eventfd_write(job->transfer.cancel_fd, 1);
}

bool send_job_has_ended(const struct send_job *job)
{
    return job->ended;
}

void send_job_free(struct send_job *job)
{
    send_job_cancel(job);
    if (job->running)
        pthread_join(job->thread, NULL);
    close_cleanup(&job->transfer.cancel_fd);
    for (size_t i = 0; i < job->parcel.count; i++)
        message_clear(&job->parcel.messages[i]);
    free(job->parcel.messages);
    free(job->ids);
    secrets_clear(&job->secrets);
    free(job);
}
