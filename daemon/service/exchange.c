#include "service/exchange.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stddef.h>

#include "service/command.h"
#include "service/core.h"
#include "service/protocol.h"
#include "store/tables/events.h"

#define EXCHANGE_OF(pointer, member)                                                               \
    ((struct exchange *)((char *)(pointer)-offsetof(struct exchange, member)))

struct exchange {
    struct service *service;
    struct wakeup *wakeup;
    const struct command *command;
    json_t *request;
    struct who who;
    atomic_bool abandoned;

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

json_t *exchange_refusal(const char *code, const char *text)
{
    return json_pack("{s:b, s:o, s:s}", "ok", false, "error", json_text(text), "code", code);
}

/* The main thread may free the exchange as soon as the mutex is released. */
static void finish_elsewhere(struct exchange *exchange)
{
    struct wakeup *wakeup = exchange->wakeup;
    pthread_mutex_lock(&exchange->mutex);
    exchange->served = true;
    pthread_mutex_unlock(&exchange->mutex);
    wakeup_send(wakeup);
}

static void send_progress(struct call *call, json_t *item)
{
    struct exchange *exchange = EXCHANGE_OF(call, call);
    AUTO_JSON json_t *line = json_pack("{s:o}", "progress", item);

    pthread_mutex_lock(&exchange->mutex);
    if (exchange->progress.size > CONTROL_MAX_UNREAD ||
        buffer_add_json(&exchange->progress, line) < 0)
        exchange->lost_progress = true;
    pthread_mutex_unlock(&exchange->mutex);
    wakeup_send(exchange->wakeup);
}

static int run_on_log(struct writer_task *task, struct db *db, struct error *err)
{
    struct exchange *exchange = EXCHANGE_OF(task, task);
    json_object_clear(exchange->call.reply); /* a failed transaction may be run again */
    exchange->call.events = db_events(db);
    return exchange->command->on_log(db, &exchange->call, err);
}

static void done_on_log(struct writer_task *task, int result, const struct error *err)
{
    struct exchange *exchange = EXCHANGE_OF(task, task);
    exchange->result = result;
    if (result < 0)
        exchange->err = *err;
    finish_elsewhere(exchange);
}

static bool step_on_bus(struct poller_job *job, const struct bus_access *access)
{
    struct exchange *exchange = EXCHANGE_OF(job, job);
    bool must_go_on = exchange->stepped && exchange->command->finish_unattended;
    if (atomic_load(&exchange->abandoned) && !must_go_on)
        return false;

    exchange->stepped = true;
    exchange->result = exchange->command->on_bus(access, &exchange->call, &exchange->err);
    job->resume_us = exchange->call.resume_us;
    return exchange->result > 0;
}

static void done_on_bus(struct poller_job *job, const struct bus_access *access, bool stopped)
{
    struct exchange *exchange = EXCHANGE_OF(job, job);
    bool unfinished = !exchange->stepped || exchange->result > 0;
    if ((stopped && unfinished) || exchange->result == -ECANCELED)
        exchange->result =
            error_set(&exchange->err, -ECANCELED,
                      "bus %s was stopped, by a reload or with plumbd, before `%s` had finished",
                      exchange->bus_name, exchange->command->name);
    if (exchange->stepped && exchange->command->after_bus)
        exchange->command->after_bus(access, &exchange->call);
    finish_elsewhere(exchange);
}

static int submit_to_bus(struct exchange *exchange, struct error *err)
{
    const struct bus *bus;
    int r = command_find_bus(exchange->call.site, exchange->request, &bus, err);
    if (r < 0)
        return r;
    struct poller *poller = service_poller(exchange->service, bus);
    if (!poller)
        return error_set(err, -ECANCELED, "plumbd is stopping");
    exchange->call.state = calloc(1, MAX(exchange->command->state_size, 1));
    if (!exchange->call.state)
        return error_no_memory(err);

    exchange->bus_name = bus->name;
    exchange->job = (struct poller_job){.step = step_on_bus, .done = done_on_bus};
    poller_submit(poller, &exchange->job);
    return 0;
}

/* Sets `refusal` to the reason for each check before making it. */
static int admit(struct exchange *exchange, const struct exchange_origin *origin, const char *line,
                 size_t size, struct error *err)
{
    exchange->refusal = REFUSAL_BAD_REQUEST;
    json_error_t why;
    exchange->request = json_loadb(line, size, JSON_REJECT_DUPLICATES, &why);
    if (!exchange->request)
        return error_set(err, -EINVAL, "a request is one JSON object on one line: %s", why.text);
    int r = command_find(exchange->request, &exchange->command, err);
    if (r < 0)
        return r;

    exchange->refusal = REFUSAL_DENIED;
    if (exchange->command->privileged && !uid_is_privileged(origin->uid))
        return error_set(err, -EPERM, "only root or the service's user may `%s`; try sudo",
                         exchange->command->name);

    exchange->refusal = REFUSAL_BUSY;
    if (!exchange->command->on_service && !origin->may_wait)
        return error_set(err, -EAGAIN, "%d commands are running already; try again later",
                         CONTROL_MAX_RUNNING);

    exchange->refusal = REFUSAL_FAILED;
    return 0;
}

/* Returns 1 if the exchange now belongs to another thread. */
static int serve(struct exchange *exchange, uid_t uid, struct error *err)
{
    const struct command *command = exchange->command;
    /* Looking a user up may be slow, and only changes go on the record. */
    if (command->privileged)
        exchange->who = command_who(uid, exchange->request);
    exchange->call.request = exchange->request;

    if (command->on_log) {
        exchange->task = (struct writer_task){.run = run_on_log, .done = done_on_log};
        writer_submit(exchange->service->writer, &exchange->task);
        return 1;
    }
    if (command->on_bus) {
        int r = submit_to_bus(exchange, err);
        return r < 0 ? r : 1;
    }
    int r = command->on_service(exchange->service, &exchange->call, err);
    return r < 0 ? r : 0;
}

struct exchange *exchange_start(struct service *service, const struct exchange_origin *origin,
                                const char *line, size_t size)
{
    AUTO_JSON json_t *reply = json_object();
    struct exchange *exchange = reply ? calloc(1, sizeof(*exchange)) : NULL;
    if (!exchange)
        return NULL;
    pthread_mutex_init(&exchange->mutex, NULL);
    exchange->service = service;
    exchange->wakeup = origin->wakeup;
    exchange->call = (struct call){
        .site = site_ref(service->site),
        .who = exchange->who.text,
        .reply = TAKE(reply),
        .progress = send_progress,
        .events = service->events,
    };

    int r = admit(exchange, origin, line, size, &exchange->err);
    if (r >= 0)
        r = serve(exchange, origin->uid, &exchange->err);
    if (r <= 0) {
        exchange->result = r;
        exchange->served = true;
    }
    return exchange;
}

static int conclude(struct exchange *exchange, struct buffer *output)
{
    if (exchange->result >= 0 && exchange->command->after_log)
        exchange->command->after_log(exchange->service, &exchange->call);

    AUTO_JSON json_t *reply = exchange->result < 0
                                  ? exchange_refusal(exchange->refusal, exchange->err.text)
                                  : json_pack("{s:b}", "ok", true);
    if (json_object_update(reply, exchange->call.reply) < 0)
        return -ENOMEM;
    return buffer_add_json(output, reply);
}

int exchange_collect(struct exchange *exchange, struct buffer *output, bool *finished)
{
    pthread_mutex_lock(&exchange->mutex);
    struct buffer progress = exchange->progress;
    exchange->progress = (struct buffer){0};
    bool lost = exchange->lost_progress;
    *finished = exchange->served;
    pthread_mutex_unlock(&exchange->mutex);

    if (output->size > CONTROL_MAX_UNREAD || buffer_add(output, progress.bytes, progress.size) < 0)
        lost = true;
    buffer_clear(&progress);
    int r = *finished ? conclude(exchange, output) : 0;
    return lost ? -ENOBUFS : r;
}

void exchange_abandon(struct exchange *exchange)
{
    atomic_store(&exchange->abandoned, true);
}

void exchange_free(struct exchange *exchange)
{
    pthread_mutex_destroy(&exchange->mutex);
    buffer_clear(&exchange->progress);
    json_decref(exchange->request);
    json_decref(exchange->call.reply);
    site_unref(exchange->call.site);
    free(exchange->call.state);
    free(exchange);
}
