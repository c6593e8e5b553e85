#include "commands/handler/offline.h"

#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <sys/fsuid.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/text.h"
#include "commands/handler/call.h"
#include "poll/poller.h"
#include "store/tables/events.h"

/* How soon a signal is noticed between the steps of a command on a bus. */
#define SIGNAL_CHECK_US (100 * US_PER_MS)

static const int ending_signals[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE};

struct offline {
    struct call call; /* first, so that its callbacks can find the rest */
    const struct command *command;
    struct progress_sink progress;
    int record_result;
    struct error record_err;
};

/* One transaction on the log: the command's, an event's, or with neither an empty one. */
struct log_work {
    struct writer_task task; /* first, likewise */
    struct offline *offline;
    const struct event *event;
};

static int do_log_work(struct writer_task *task, struct db *db, struct error *err)
{
    const struct log_work *work = (struct log_work *)task;
    const struct event_sink events = db_events_unjournalled(db);
    if (work->event)
        return events.take(events.context, work->event, err);

    const struct command *command = work->offline->command;
    if (!command->on_log)
        return 0;
    work->offline->call.events = events;
    return command->on_log(db, &work->offline->call, err);
}

static bool find_log_owner(const char *database, struct stat *owner)
{
    if (stat(database, owner) == 0)
        return true;
    char path[PATH_MAX];
    text_copy(path, sizeof(path), database);
    return stat(dirname(path), owner) == 0;
}

/* Root acts as the owner of the log, or it would leave files there that the daemon cannot write. */
static int write_log(struct offline *offline, const struct event *event, struct error *err)
{
    struct stat owner;
    if (geteuid() == 0 && find_log_owner(offline->call.site->database, &owner)) {
        setfsgid(owner.st_gid);
        setfsuid(owner.st_uid);
    }
    struct log_work work = {.task.run = do_log_work, .offline = offline, .event = event};
    const int r = writer_run_offline(offline->call.site, &work.task, err);
    setfsuid(geteuid());
    setfsgid(getegid());
    return r;
}

static void pass_progress(struct call *call, json_t *item)
{
    const struct offline *offline = (struct offline *)call;
    if (item && offline->progress.take)
        offline->progress.take(offline->progress.context, item);
    json_decref(item);
}

/* A failure does not stop the command, since the instrument has been written to already. */
static int record_event(void *context, const struct event *event, struct error *err)
{
    struct offline *offline = context;

    const int r = write_log(offline, event, err);
    if (r < 0)
        offline->record_result =
            error_set(&offline->record_err, r, "the log could not record this (%s): %s",
                      event->detail, err->text);
    return 0;
}

static bool is_interrupted(void)
{
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < ARRAY_SIZE(ending_signals); i++) {
        struct sigaction action; /* one that is ignored, as under nohup, is pending all the same */
        if (sigismember(&pending, ending_signals[i]) &&
            sigaction(ending_signals[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            return true;
    }
    return false;
}

static int take_steps(struct offline *offline, const struct bus_access *access, struct error *err)
{
    struct call *call = &offline->call;
    int r = offline->command->on_bus(access, call, err);
    while (r > 0) {
        if (is_interrupted())
            return error_set(err, -EINTR, "interrupted");
        int64_t now_us = clock_now_us();
        if (now_us < call->resume_us)
            port_idle(wire_port(access->wire), MIN(call->resume_us, now_us + SIGNAL_CHECK_US),
                      false);
        else
            r = offline->command->on_bus(access, call, err);
    }
    return r;
}

/* Signals wait for the end of a step and for after_bus(), so that Ctrl-C never comes between a
 * write to an instrument and its event. */
static int run_steps(struct offline *offline, const struct bus_access *access, struct error *err)
{
    sigset_t held, before;
    sigemptyset(&held);
    for (size_t i = 0; i < ARRAY_SIZE(ending_signals); i++)
        sigaddset(&held, ending_signals[i]);
    pthread_sigmask(SIG_BLOCK, &held, &before);

    int r = take_steps(offline, access, err);
    if (offline->command->after_bus)
        offline->command->after_bus(access, &offline->call);
    port_close(wire_port(access->wire));
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return r;
}

/* `instruments` is zeroed, with room for each device's and a NULL. */
static int run_on_wire(struct offline *offline, const struct bus *bus,
                       struct instrument **instruments, struct error *err)
{
    struct bus_access access = {.bus = bus, .instruments = instruments};
    int r = wire_new(bus, &access.wire, err);
    if (r < 0)
        return r;
    for (size_t i = 0; r >= 0 && i < bus->device_count; i++)
        r = instrument_new(access.wire, &bus->devices[i], &instruments[i], err);
    if (r >= 0)
        r = run_steps(offline, &access, err);
    for (size_t i = 0; instruments[i]; i++)
        instrument_free(instruments[i]);
    wire_free(access.wire);
    return r;
}

static int run_on_bus(struct offline *offline, struct error *err)
{
    const struct bus *bus;
    int r = call_bus(&offline->call, &bus, err);
    if (r < 0)
        return r;
    if (offline->command->records) {
        r = write_log(offline, NULL, err);
        if (r < 0)
            return error_prefix(err, r, "nothing was sent, since it could not be recorded");
    }

    struct instrument **instruments = calloc(bus->device_count + 1, sizeof(struct instrument *));
    void *state = calloc(1, MAX(offline->command->state_size, 1));
    offline->call.state = state;
    r = instruments && state ? run_on_wire(offline, bus, instruments, err) : error_no_memory(err);
    free(state);
    free(instruments);
    return r;
}

int offline_serve(const struct command *command, const struct site *site, const json_t *request,
                  struct progress_sink progress, json_t **reply, struct error *err)
{
    AUTO_JSON json_t *members = json_pack("{s:b}", "ok", true);
    if (!members)
        return error_no_memory(err);
    const struct who who = who_asks(geteuid(), request);
    struct offline offline = {
        .call = {.site = site,
                 .request = request,
                 .who = who.text,
                 .reply = members,
                 .offline = true,
                 .progress = pass_progress,
                 .events = {record_event, &offline}},
        .command = command,
        .progress = progress,
    };
    const int r = command->on_log ? write_log(&offline, NULL, err) : run_on_bus(&offline, err);
    if (offline.record_result < 0)
        return error_set(err, offline.record_result, "%s", offline.record_err.text);
    if (r < 0)
        return r;
    *reply = TAKE(members);
    return 0;
}
