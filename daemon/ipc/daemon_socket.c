#include "ipc/daemon_socket.h"

#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>

#include "base/clock.h"
#include "base/text.h"
#include "ipc/protocol.h"

#define PATIENCE_S 20
#define READ_SIZE 4096

#define BUSY_ATTEMPTS 5
#define BUSY_REST_US (100 * US_PER_MS)

static int fail_silent(const char *path, struct error *err)
{
    return error_set(err, -ETIMEDOUT, "plumbd has not answered on %s for %d s", path, PATIENCE_S);
}

/* Returns a descriptor, or -EHOSTDOWN if the daemon is not running. */
static int connect_to_daemon(const char *path, enum daemon_wait wait, struct error *err)
{
    struct sockaddr_un address;
    int r = control_address(path, &address, err);
    if (r < 0)
        return r;

    const struct timeval patience = {.tv_sec = PATIENCE_S};
    const int flags = SOCK_CLOEXEC | (wait == DAEMON_WAIT_NEVER ? SOCK_NONBLOCK : 0);
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_STREAM | flags, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience)) < 0 ||
        (wait == DAEMON_WAIT_BRIEFLY &&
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

int daemon_socket_open(struct daemon_socket *connection, const char *path, enum daemon_wait wait,
                       struct error *err)
{
    const int fd = connect_to_daemon(path, wait, err);
    if (fd < 0)
        return fd;
    *connection = (struct daemon_socket){.path = path, .fd = fd};
    return 0;
}

void daemon_socket_close(struct daemon_socket *connection)
{
    close(TAKE_FD(connection->fd));
    buffer_clear(&connection->input);
}

int daemon_socket_send(const struct daemon_socket *connection, const json_t *request,
                       struct error *err)
{
    struct buffer line = {0};
    const int r = buffer_add_json(&line, request);
    if (r == 0)
        send(connection->fd, line.bytes, line.size, MSG_NOSIGNAL);
    buffer_clear(&line);
    return r < 0 ? error_no_memory(err) : 0;
}

/* `object` is NULL if the line is not JSON. */
static int receive_line(struct daemon_socket *connection, json_t **object, struct error *err)
{
    struct buffer *input = &connection->input;
    const char *end;
    while (input->size == 0 || !(end = memchr(input->bytes, '\n', input->size))) {
        char bytes[READ_SIZE];
        const ssize_t count = recv(connection->fd, bytes, sizeof(bytes), 0);
        if (count < 0 && errno == EAGAIN)
            return fail_silent(connection->path, err);
        if (count <= 0)
            return error_set(err, -ECONNRESET,
                             "plumbd closed the connection before it replied; `plumbctl events` "
                             "shows whether anything was done");
        if (buffer_add(input, bytes, (size_t)count) < 0)
            return error_no_memory(err);
    }
    const size_t size = (size_t)(end - input->bytes) + 1;
    *object = json_loadb(input->bytes, size, 0, NULL);
    buffer_drop(input, size);
    return 0;
}

int daemon_socket_receive(struct daemon_socket *connection, struct progress_sink progress,
                          json_t **reply, struct error *err)
{
    for (;;) {
        AUTO_JSON json_t *object = NULL;
        const int r = receive_line(connection, &object, err);
        if (r < 0)
            return r;
        if (json_is_boolean(json_object_get(object, "ok"))) {
            *reply = TAKE(object);
            return 0;
        }
        const json_t *item = json_object_get(object, "progress");
        if (!item)
            return error_set(err, -EPROTO, "what listens on %s is not plumbd", connection->path);
        if (progress.take)
            progress.take(progress.context, item);
    }
}

static int ask_once(const char *path, enum daemon_wait wait, const json_t *request,
                    struct progress_sink progress, json_t **reply, struct error *err)
{
    struct daemon_socket connection;
    int r = daemon_socket_open(&connection, path, wait, err);
    if (r < 0)
        return r;
    r = daemon_socket_send(&connection, request, err);
    if (r >= 0)
        r = daemon_socket_receive(&connection, progress, reply, err);
    daemon_socket_close(&connection);
    return r;
}

int daemon_socket_ask(const char *path, enum daemon_wait wait, const json_t *request,
                      struct progress_sink progress, json_t **reply, struct error *err)
{
    for (int attempt = 1;; attempt++) {
        AUTO_JSON json_t *answer = NULL;
        int r = ask_once(path, wait, request, progress, &answer, err);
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
