#include "forward/live/subscription.h"

#include <limits.h>
#include <poll.h>

#include "base/atomic_file.h"
#include "base/log.h"
#include "base/member.h"
#include "base/text.h"
#include "base/thread.h"
#include "base/timetext.h"
#include "forward/live/daemon_watch.h"
#include "ipc/daemon_socket.h"
#include "ipc/protocol.h"

#define TURN_MS 100
/* A turn that takes longer means that the forwarder itself was frozen. */
#define HELD_UP_US (500 * US_PER_MS)
#define FIRST_ITEM_US (500 * US_PER_MS)
/* A daemon that refuses is alive, and is asked again after this. */
#define ASK_AGAIN_US US_PER_S
#define RUN_THAT_REFUSES (-1)
#define FILE_MODE 0640

struct subscription {
    const struct site *site;
    struct live_alarms *live;
    int stop_fd;
    pthread_t thread;

    /* The thread's. */
    struct daemon_watch watch;
    struct daemon_socket socket; /* its descriptor is -1 between connections */
    bool subscribed;
    bool broken;         /* an item could not be taken in */
    int64_t due_us;      /* by when the daemon must next be heard */
    int64_t expected_us; /* if it is not, its silence counts from then */
    int64_t connect_us;  /* when to connect again */
    struct error reason; /* why it was last missed */

    pthread_mutex_t mutex;
    struct daemon_watch to_save; /* under the mutex */

    /* subscription_save()'s. */
    json_t *saved;
    bool unsaved;
};

static void take_item(void *context, const json_t *item)
{
    struct subscription *self = context;
    const int64_t now_us = clock_now_us();
    const int64_t within_ms = MIN(MAX(member_integer(item, "next_within_ms"), 0), MS_PER_MIN);
    self->broken = self->broken || live_alarms_take_item(self->live, item, &self->reason) < 0;
    self->subscribed = true;
    self->due_us = now_us + within_ms * US_PER_MS;
    self->expected_us = now_us + within_ms * US_PER_MS / 2;
    daemon_watch_heard(&self->watch, MAX(member_integer(item, "started_ms"), 1), now_us);
}

static void hang_up(struct subscription *self, enum live_stream stream, int64_t rest_us)
{
    if (self->socket.fd >= 0)
        daemon_socket_close(&self->socket);
    self->subscribed = self->broken = false;
    self->connect_us = clock_now_us() + rest_us;
    live_alarms_set_stream(self->live, stream);
}

static int subscribe(struct subscription *self, struct error *err)
{
    AUTO_JSON json_t *request = json_pack("{ss}", "command", "subscribe");
    const int r =
        request ? daemon_socket_open(&self->socket, self->site->socket, DAEMON_WAIT_NEVER, err)
                : error_no_memory(err);
    self->expected_us = clock_now_us();
    self->due_us = self->expected_us + FIRST_ITEM_US;
    return r < 0 ? r : daemon_socket_send(&self->socket, request, err);
}

static void receive(struct subscription *self)
{
    AUTO_JSON json_t *refusal = NULL;
    struct error err;
    const int r = daemon_socket_receive(&self->socket, (struct progress_sink){take_item, self},
                                        &refusal, &err);
    if (r >= 0) {
        daemon_watch_heard(&self->watch, RUN_THAT_REFUSES, clock_now_us());
        hang_up(self, member_is(refusal, "code", REFUSAL_BUSY) ? STREAM_DOWN : STREAM_REFUSED,
                ASK_AGAIN_US);
    } else if (r != -ETIMEDOUT || self->broken) {
        error_write(&self->reason, "it has stopped");
        daemon_watch_missed(&self->watch, true, clock_now_us());
        hang_up(self, STREAM_DOWN, TURN_MS * US_PER_MS);
    } else if (clock_now_us() > self->due_us) {
        error_write(&self->reason, "it is running, but seems to be frozen");
        daemon_watch_missed(&self->watch, false, self->expected_us);
        live_alarms_set_stream(self->live, self->subscribed ? STREAM_LATE : STREAM_DOWN);
    }
}

static void connect_again(struct subscription *self)
{
    const int r = subscribe(self, &self->reason);
    if (r >= 0)
        return;
    if (r == -EHOSTDOWN)
        error_write(&self->reason, "it is not running (nothing listens on %s)", self->site->socket);
    if (r == -ETIMEDOUT)
        error_write(&self->reason, "it is running, but seems to be frozen");
    daemon_watch_missed(&self->watch, r == -EHOSTDOWN, clock_now_us());
    hang_up(self, STREAM_DOWN, TURN_MS * US_PER_MS);
}

static void judge(struct subscription *self)
{
    struct daemon_watch *watch = &self->watch;
    const int64_t limit_ms = blind_after_ms(self->site->blind_after_ms, self->site->interval_ms);
    const bool was_open = watch->raised_ms != 0;
    daemon_watch_judge(watch, limit_ms * US_PER_MS, clock_now_us(), clock_utc_ms());

    if (watch->raised_ms != 0) {
        char problem[ALARM_MAX_TEXT] = "";
        text_append(problem, sizeof(problem), "plumbd has not worked for at least %s: %s",
                    duration_format(limit_ms).text,
                    daemon_watch_is_crash_loop(watch) ? "it stops again soon after each start"
                                                      : self->reason.text);
        if (!was_open)
            log_error("%s", problem);
        live_alarms_set_daemon_fault(self->live, watch->raised_ms, problem);
    } else if (watch->trouble_us == 0) {
        if (was_open)
            log_info("plumbd is working again");
        live_alarms_set_daemon_fault(self->live, 0, NULL);
    }
    pthread_mutex_lock(&self->mutex);
    self->to_save = *watch;
    pthread_mutex_unlock(&self->mutex);
}

static void *run(void *argument)
{
    struct subscription *self = argument;
    struct pollfd fds[] = {{.fd = self->stop_fd, .events = POLLIN}, {.events = POLLIN}};
    while (!fds[0].revents) {
        const int64_t turn_us = clock_now_us();
        if (self->socket.fd < 0 && clock_now_us() >= self->connect_us)
            connect_again(self);
        if (self->socket.fd >= 0)
            receive(self);
        judge(self);
        fds[1].fd = self->socket.fd;
        poll(fds, ARRAY_SIZE(fds), TURN_MS);
        self->watch.unobserved |= clock_now_us() - turn_us > HELD_UP_US;
    }
    hang_up(self, STREAM_DOWN, 0);
    return NULL;
}

static void file_path(const struct site *site, const char *ending, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/daemon.%s", site->forward_state, ending);
}

int subscription_start(const struct site *site, struct live_alarms *live, int stop_fd,
                       struct subscription **subscription, struct error *err)
{
    AUTO_FREE struct subscription *self = calloc(1, sizeof(*self));
    if (!self)
        return error_no_memory(err);
    *self = (struct subscription){.site = site,
                                  .live = live,
                                  .stop_fd = stop_fd,
                                  .socket.fd = -1,
                                  .reason = {"it has not answered"},
                                  .mutex = PTHREAD_MUTEX_INITIALIZER};

    char path[PATH_MAX];
    file_path(site, "json", path);
    AUTO_JSON json_t *saved = json_load_file(path, 0, NULL);
    self->watch = daemon_watch_start(saved, clock_now_us());
    judge(self);
    const int r = thread_start(&self->thread, "subscribe", run, self, err);
    if (r >= 0)
        *subscription = TAKE(self);
    return r;
}

static int write_file(const struct site *site, const json_t *content, struct error *err)
{
    char path[PATH_MAX], draft[PATH_MAX];
    file_path(site, "json", path);
    file_path(site, "new", draft);
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;
    const int r = atomic_file_open_own(path, draft, FILE_MODE, &file, err);
    if (r < 0)
        return r;
    if (json_dumpf(content, atomic_file_stream(file), JSON_COMPACT) < 0)
        return error_errno(err, -errno, "cannot write %s", draft);
    return atomic_file_commit(file, err);
}

void subscription_save(struct subscription *self)
{
    pthread_mutex_lock(&self->mutex);
    AUTO_JSON json_t *content = daemon_watch_to_json(&self->to_save);
    pthread_mutex_unlock(&self->mutex);
    if (!content || json_equal(content, self->saved))
        return;

    struct error err;
    const bool failed = write_file(self->site, content, &err) < 0;
    if (failed && !self->unsaved)
        log_error("%s; after a restart, a dead plumbd may be reported late", err.text);
    self->unsaved = failed;
    json_decref(self->saved);
    self->saved = TAKE(content);
}

void subscription_free(struct subscription *self)
{
    pthread_join(self->thread, NULL);
    json_decref(self->saved);
    free(self);
}
