/* The client's end of the control socket. */
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/member.h"
#include "base/program.h"
#include "base/text.h"
#include "commands/command.h"
#include "ipc/protocol.h"
#include "plumbctl/state.h"

/* For connecting, and for a command that the daemon answers at once. Others take what they take. */
#define PATIENCE_S 20

#define BUSY_ATTEMPTS 5
#define BUSY_REST_US (100 * US_PER_MS)

struct inquiry {
    const char *path;
    struct buffer line;
    bool quick;
    void (*progress)(void *context, const json_t *item);
    void *context;
};

static int fail_silent(const char *path, struct error *err)
{
    return error_set(err, -ETIMEDOUT, "plumbd has not answered on %s for %d s", path, PATIENCE_S);
}

/* Returns a descriptor, or -EHOSTDOWN if the daemon is not running. */
static int connect_to_daemon(const struct inquiry *inquiry, struct error *err)
{
    const char *path = inquiry->path;
    struct sockaddr_un address;
    int r = control_address(path, &address, err);
    if (r < 0)
        return r;

    const struct timeval patience = {.tv_sec = PATIENCE_S};
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) < 0 ||
        (inquiry->quick &&
         setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience)) < 0))
        return error_errno(err, -errno, "cannot create a socket");
    if (connect(fd, (const struct sockaddr *)&address, sizeof(address)) == 0)
        return TAKE_FD(fd);

    if (errno == ENOENT || errno == ECONNREFUSED)
        return error_set(err, -EHOSTDOWN,
                         "plumbd is not running (nothing listens on %s); start it with `sudo "
                         "systemctl start plumbd`, or restart it if `socket` was changed",
                         path);
    if (errno == EACCES)
        return error_set(err, -EACCES, "permission denied for %s; use sudo, or join plumbd's group",
                         path);
    return errno == EAGAIN ? fail_silent(path, err)
                           : error_errno(err, -errno, "cannot connect to %s", path);
}

static int read_reply(FILE *stream, const struct inquiry *inquiry, json_t **reply,
                      struct error *err)
{
    AUTO_FREE char *line = NULL;
    size_t capacity = 0;
    ssize_t size;
    while ((size = getline(&line, &capacity, stream)) > 0 && line[size - 1] == '\n') {
        AUTO_JSON json_t *object = json_loadb(line, (size_t)size, 0, NULL);
        if (json_is_boolean(json_object_get(object, "ok"))) {
            *reply = TAKE(object);
            return 0;
        }
        const json_t *item = json_object_get(object, "progress");
        if (!item)
            return error_set(err, -EPROTO, "what listens on %s is not plumbd", inquiry->path);
        if (inquiry->progress)
            inquiry->progress(inquiry->context, item);
    }
    if (ferror(stream) && errno == EAGAIN)
        return fail_silent(inquiry->path, err);
    return error_set(err, -ECONNRESET,
                     "plumbd closed the connection before it replied; `plumbctl events` shows "
                     "whether anything was done");
}

static int ask_once(const struct inquiry *inquiry, json_t **reply, struct error *err)
{
    int fd = connect_to_daemon(inquiry, err);
    if (fd < 0)
        return fd;
    AUTO_FCLOSE FILE *stream = fdopen(fd, "r");
    if (!stream) {
        close(fd);
        return error_no_memory(err);
    }
    /* If this fails the daemon has hung up, and has probably said why. */
    send(fd, inquiry->line.bytes, inquiry->line.size, MSG_NOSIGNAL);
    return read_reply(stream, inquiry, reply, err);
}

static int ask(const struct inquiry *inquiry, json_t **reply, struct error *err)
{
    for (int attempt = 1;; attempt++) {
        AUTO_JSON json_t *answer = NULL;
        int r = ask_once(inquiry, &answer, err);
        if (r < 0)
            return r;
        if (attempt == BUSY_ATTEMPTS || !text_equal(json_get_text(answer, "code"), REFUSAL_BUSY)) {
            *reply = TAKE(answer);
            return 0;
        }
        const struct timespec rest = clock_timespec(BUSY_REST_US);
        nanosleep(&rest, NULL);
    }
}

static int take_refusal(struct ctl *ctl, const json_t *reply, struct error *err)
{
    size_t i;
    const json_t *line;
    json_array_foreach (json_object_get(reply, "errors"), i, line) {
        if (json_is_string(line))
            log_error("%s", json_string_value(line));
    }
    if (text_equal(json_get_text(reply, "code"), REFUSAL_BAD_CONFIGURATION))
        ctl->failure_status = EXIT_CONFIG;
    const char *text = json_get_text(reply, "error");
    return error_set(err, -EREMOTEIO, "%s", text ? text : "plumbd refused, and did not say why");
}

int ctl_request(struct ctl *ctl, json_t *request,
                void (*progress)(void *context, const json_t *item), void *context, json_t **reply,
                struct error *err)
{
    AUTO_JSON json_t *owned = request;
    if (!request)
        return error_set(err, -EINVAL, "cannot make the request; is all of its text UTF-8?");
    const struct command *command;
    int r = command_find(request, &command, err);
    if (r >= 0)
        r = ctl_need_paths(ctl, err);
    if (r < 0)
        return r;
    if (command->privileged && getenv("SUDO_USER"))
        json_object_set_new(request, "operator", json_text(getenv("SUDO_USER")));

    struct inquiry inquiry = {.path = ctl->paths->socket,
                              .quick = command->on_service != NULL,
                              .progress = progress,
                              .context = context};
    if (buffer_add_json(&inquiry.line, owned) < 0)
        return error_no_memory(err);
    AUTO_JSON json_t *answer = NULL;
    r = ask(&inquiry, &answer, err);
    buffer_clear(&inquiry.line);

    if (r == -EHOSTDOWN && !command->on_service) {
        const struct site *site;
        r = ctl_site(ctl, &site, err);
        return r < 0 ? r : command_run_offline(site, request, progress, context, reply, err);
    }
    if (r < 0)
        return r;
    if (!member_true(answer, "ok"))
        return take_refusal(ctl, answer, err);
    *reply = TAKE(answer);
    return 0;
}
