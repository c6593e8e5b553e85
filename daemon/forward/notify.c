/* Delivers a destination's outbox: to each recipient in order, and at least once. */
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "forward/curl_transfer.h"
#include "forward/duties.h"
#include "forward/mail.h"
#include "forward/notice.h"
#include "forward/outbox.h"
#include "forward/payload.h"

static size_t recipient_count(const struct job *job)
{
    return job->destination.kind == DESTINATION_SMTP ? job->destination.to_count : 1;
}

static const char *recipient_at(const struct job *job, size_t index)
{
    return job->destination.kind == DESTINATION_SMTP ? job->destination.to[index] : "";
}

static int send_notice(const struct job *job, const char *recipient, const json_t *notice,
                       struct error *err)
{
    if (job->destination.kind == DESTINATION_SMTP)
        return mail_send(job, recipient, notice, err);
    AUTO_FREE char *text = payload_text(notice);
    return text ? transfer_http(job, text, err) : error_no_memory(err);
}

static bool is_done(const json_t *entry, const char *recipient)
{
    const json_t *done = json_object_get(entry, "done");
    for (size_t i = 0; i < json_array_size(done); i++)
        if (text_equal(json_string_value(json_array_get(done, i)), recipient))
            return true;
    return !notice_is_whole(json_object_get(entry, "notice"));
}

static size_t count_waiting(const struct job *job, const json_t *entry)
{
    size_t waiting = 0;
    for (size_t i = 0; i < recipient_count(job); i++)
        waiting += !is_done(entry, recipient_at(job, i));
    return waiting;
}

/* An address that is refused for good must not fill the outbox, and so silence the others. */
static void prune(const struct job *job, json_t *outbox)
{
    for (size_t i = 0; i < json_array_size(outbox);) {
        const json_t *entry = json_array_get(outbox, i);
        const size_t waiting = count_waiting(job, entry);
        const bool give_up =
            waiting < recipient_count(job) && json_array_size(outbox) >= OUTBOX_FULL;
        if (waiting > 0 && !give_up) {
            i++;
            continue;
        }
        if (waiting > 0)
            log_error("%s: the outbox is full, so %zu of the recipients will never get \"%s\"",
                      job->state_file.name, waiting,
                      json_get_text(json_object_get(entry, "notice"), "title"));
        json_array_remove(outbox, i);
    }
}

/* Sends the oldest notice that this recipient lacks. Returns 1, or 0 if there is none. */
static int serve(const struct job *job, const json_t *outbox, const char *recipient,
                 struct error *err)
{
    for (size_t i = 0; i < json_array_size(outbox); i++) {
        const json_t *entry = json_array_get(outbox, i);
        if (is_done(entry, recipient))
            continue;
        if (job_is_stopping(job))
            return error_set(err, -ECANCELED, "stopping");
        const json_t *notice = json_object_get(entry, "notice");
        const int r = send_notice(job, recipient, notice, err);
        if (r < 0)
            return r;
        log_info("%s: sent \"%s\"%s%s", job->state_file.name, json_get_text(notice, "title"),
                 recipient[0] ? " to " : "", recipient);
        if (json_array_append_new(json_object_get(entry, "done"), json_text(recipient)) < 0)
            return error_no_memory(err);
        return 1;
    }
    return 0;
}

/* The state file holds the whole outbox, so a long one is saved by the second and not by the
 * notice. */
static int serve_all(struct job *job, json_t *outbox, const char *recipient, struct error *err)
{
    bool unsaved = false;
    int r;
    while ((r = serve(job, outbox, recipient, err)) > 0) {
        prune(job, outbox);
        job->delivery_status.success_ms = clock_utc_ms();
        unsaved = llabs(job->delivery_status.success_ms - job->saved_ms) < MS_PER_S;
        if (!unsaved)
            job_save(job);
    }
    if (unsaved)
        job_save(job);
    return r;
}

static int deliver(struct job *job, struct attempt *attempt, struct error *err)
{
    (void)
        attempt; /* each success is recorded as it happens, since another recipient may yet fail */
    json_t *outbox = json_object_get(job->position, "outbox");
    int result = 0;
    for (size_t i = 0; i < recipient_count(job) && result != -ECANCELED; i++) {
        const int r = serve_all(job, outbox, recipient_at(job, i), err);
        if (r < 0)
            result = r;
    }
    prune(job, outbox);
    return result;
}

/* A notice is on the disk before it is first tried, and ends any back-off. */
static int collect(struct job *job, struct error *err)
{
    const int r = outbox_fill(job, err);
    if (r > 0)
        job_save(job);
    return r;
}

static int trial(struct job *job, struct error *err)
{
    AUTO_JSON json_t *notice = notice_trial(job->site->name, job->state_file.name, clock_utc_ms());
    int r = notice ? 0 : error_no_memory(err);
    for (size_t i = 0; r >= 0 && i < recipient_count(job); i++)
        r = send_notice(job, recipient_at(job, i), notice, err);
    return r;
}

const struct duty duty_notify = {
    .longest_pause_us = 5 * MS_PER_MIN * US_PER_MS,
    .collect = collect,
    .deliver = deliver,
    .trial = trial,
};
