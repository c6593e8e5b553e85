#include "control/pending_call.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>

#include "commands/command_table.h"
#include "commands/handler/call.h"
#include "ipc/protocol.h"
#include "service/service.h"
#include "store/tables/events.h"

#define PENDING_OF(pointer, member)                                                                \
    ((struct pending_call *)((char *)(pointer)-offsetof(struct pending_call, member)))

struct pending_call {
    struct service *service;
    struct wakeup *wakeup;
    const struct command *command;
    json_t *request;
    struct who who;
    atomic_bool abandoned;
    bool streaming;

    /* These belong to the serving thread until `served` is set. */
    struct call call;
    struct writer_task task;
    struct poller_job job;
    const char *bus_name;
    bool stepped;
    int result;
    const char *refusal;
    struct error err;

    pthread_mutex_t mutex; /* for the rest */
    struct buffer progress;
    bool lost_progress;
    bool served;
};

bool uid_is_privileged(uid_t uid)
{
    return uid == 0 || uid == geteuid();
}

json_t *refusal_to_json(const char *code, const char *text)
{
    return json_pack("{s:b, s:o, s:s}", "ok", false, "error", json_text(text), "code", code);
}

/* The main thread may free the call as soon as the mutex is released. */
static void finish_elsewhere(struct pending_call *pending)
{
    struct wakeup *wakeup = pending->wakeup;
    pthread_mutex_lock(&pending->mutex);
    pending->served = true;
    pthread_mutex_unlock(&pending->mutex);
    wakeup_send(wakeup);
}

static void send_progress(struct call *call, json_t *item)
{
    struct pending_call *pending = PENDING_OF(call, call);
    AUTO_JSON json_t *line = json_pack("{s:o}", "progress", item);

    pthread_mutex_lock(&pending->mutex);
    if (pending->progress.size > CONTROL_MAX_UNREAD ||
        buffer_add_json(&pending->progress, line) < 0)
        pending->lost_progress = true;
    pthread_mutex_unlock(&pending->mutex);
    if (!pending->streaming)
        wakeup_send(pending->wakeup);
}

static int run_on_log(struct writer_task *task, struct db *db, struct error *err)
{
    struct pending_call *pending = PENDING_OF(task, task);
    json_object_clear(pending->call.reply); /* a failed transaction may be run again */
    pending->call.events = db_events(db);
    return pending->command->on_log(db, &pending->call, err);
}

static void done_on_log(struct writer_task *task, int result, const struct error *err)
{
    struct pending_call *pending = PENDING_OF(task, task);
    pending->result = result;
    if (result < 0)
        pending->err = *err;
    finish_elsewhere(pending);
}

static bool step_on_bus(struct poller_job *job, const struct bus_access *access)
{
    struct pending_call *pending = PENDING_OF(job, job);
    bool must_go_on = pending->stepped && pending->command->finish_unattended;
    if (atomic_load(&pending->abandoned) && !must_go_on)
        return false;

    pending->stepped = true;
    pending->result = pending->command->on_bus(access, &pending->call, &pending->err);
    job->resume_us = pending->call.resume_us;
    return pending->result > 0;
}

static void done_on_bus(struct poller_job *job, const struct bus_access *access, bool stopped)
{
    struct pending_call *pending = PENDING_OF(job, job);
    bool unfinished = !pending->stepped || pending->result > 0;
    if ((stopped && unfinished) || pending->result == -ECANCELED)
        pending->result =
            error_set(&pending->err, -ECANCELED,
                      "bus %s was stopped, by a reload or with plumbd, before `%s` had finished",
                      pending->bus_name, pending->command->name);
    if (pending->stepped && pending->command->after_bus)
        pending->command->after_bus(access, &pending->call);
    finish_elsewhere(pending);
}

static int submit_to_bus(struct pending_call *pending, struct error *err)
{
    const struct bus *bus;
    int r = call_bus(&pending->call, &bus, err);
    if (r < 0)
        return r;
    struct poller *poller = service_poller(pending->service, bus);
    if (!poller)
        return error_set(err, -ECANCELED, "plumbd is stopping");

    pending->bus_name = bus->name;
    pending->job = (struct poller_job){.step = step_on_bus, .done = done_on_bus};
    poller_submit(poller, &pending->job);
    return 0;
}

/* Sets `refusal` to the reason for each check before making it. */
static int admit(struct pending_call *pending, const struct call_origin *origin, const char *line,
                 size_t size, struct error *err)
{
    pending->refusal = REFUSAL_BAD_REQUEST;
    json_error_t why;
    pending->request = json_loadb(line, size, JSON_REJECT_DUPLICATES, &why);
    if (!pending->request)
        return error_set(err, -EINVAL, "a request is one JSON object on one line: %s", why.text);
    int r = command_find(pending->request, &pending->command, err);
    if (r < 0)
        return r;

    pending->refusal = REFUSAL_DENIED;
    if (pending->command->privileged && !uid_is_privileged(origin->uid))
        return error_set(err, -EPERM, "only root or the service's user may `%s`; try sudo",
                         pending->command->name);

    pending->refusal = REFUSAL_BUSY;
    if (!pending->command->on_service && !pending->command->on_stream && !origin->may_wait)
        return error_set(err, -EAGAIN, "%d commands are running already; try again later",
                         CONTROL_MAX_RUNNING);

    pending->refusal = REFUSAL_FAILED;
    return 0;
}

/* Returns 1 if the call is a stream, or now belongs to another thread. */
static int serve(struct pending_call *pending, uid_t uid, struct error *err)
{
    const struct command *command = pending->command;
    /* Looking a user up may be slow, and only changes go on the record. */
    if (command->privileged)
        pending->who = who_asks(uid, pending->request);
    pending->call.request = pending->request;

    pending->call.state = calloc(1, MAX(command->state_size, 1));
    if (!pending->call.state)
        return error_no_memory(err);

    pending->streaming = command->on_stream != NULL;
    if (pending->streaming)
        return 1;
    if (command->on_log) {
        pending->task = (struct writer_task){.run = run_on_log, .done = done_on_log};
        writer_submit(pending->service->writer, &pending->task);
        return 1;
    }
    if (command->on_bus) {
        int r = submit_to_bus(pending, err);
        return r < 0 ? r : 1;
    }
    int r = command->on_service(pending->service, &pending->call, err);
    return r < 0 ? r : 0;
}

struct pending_call *pending_call_start(struct service *service, const struct call_origin *origin,
                                        const char *line, size_t size)
{
    AUTO_JSON json_t *reply = json_object();
    struct pending_call *pending = reply ? calloc(1, sizeof(*pending)) : NULL;
    if (!pending)
        return NULL;
    pthread_mutex_init(&pending->mutex, NULL);
    pending->service = service;
    pending->wakeup = origin->wakeup;
    pending->call = (struct call){
        .site = site_ref(service->site),
        .who = pending->who.text,
        .reply = TAKE(reply),
        .progress = send_progress,
        .events = service->events,
    };

    int r = admit(pending, origin, line, size, &pending->err);
    if (r >= 0)
        r = serve(pending, origin->uid, &pending->err);
    if (r <= 0) {
        pending->result = r;
        pending->served = true;
    }
    return pending;
}

static int conclude(struct pending_call *pending, struct buffer *output)
{
    if (pending->result >= 0 && pending->command->after_log)
        pending->command->after_log(pending->service, &pending->call);

    AUTO_JSON json_t *reply = pending->result < 0
                                  ? refusal_to_json(pending->refusal, pending->err.text)
                                  : json_pack("{s:b}", "ok", true);
    if (json_object_update(reply, pending->call.reply) < 0)
        return -ENOMEM;
    return buffer_add_json(output, reply);
}

static void step_stream(struct pending_call *pending, const struct buffer *output)
{
    if (output->size > 0)
        pending->call.resume_us = 0;
    else
        pending->result =
            pending->command->on_stream(pending->service, &pending->call, &pending->err);
    pending->served = pending->result < 0;
}

int pending_call_collect(struct pending_call *pending, struct buffer *output, bool *finished)
{
    if (pending->streaming)
        step_stream(pending, output);

    pthread_mutex_lock(&pending->mutex);
    struct buffer progress = pending->progress;
    pending->progress = (struct buffer){0};
    bool lost = pending->lost_progress;
    *finished = pending->served;
    pthread_mutex_unlock(&pending->mutex);

    if ((progress.size > 0 && output->size > CONTROL_MAX_UNREAD) ||
        buffer_add(output, progress.bytes, progress.size) < 0)
        lost = true;
    buffer_clear(&progress);
    int r = *finished ? conclude(pending, output) : 0;
    return lost ? -ENOBUFS : r;
}

bool pending_call_is_stream(const struct pending_call *pending)
{
    return pending->streaming;
}

int64_t pending_call_resume_us(const struct pending_call *pending)
{
    return pending->call.resume_us;
}

void pending_call_abandon(struct pending_call *pending)
{
    atomic_store(&pending->abandoned, true);
}

void pending_call_free(struct pending_call *pending)
{
    pthread_mutex_destroy(&pending->mutex);
    buffer_clear(&pending->progress);
    json_decref(pending->request);
    json_decref(pending->call.reply);
    site_unref(pending->call.site);
    free(pending->call.state);
    free(pending);
}
