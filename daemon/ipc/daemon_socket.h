/* A client's end of the control socket. Every function here may wait. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* How long to wait for a line. Connecting and sending always have a limit. */
enum daemon_wait {
    DAEMON_WAIT_BRIEFLY, /* for a command that the daemon answers at once */
    DAEMON_WAIT_FOREVER,
    DAEMON_WAIT_NEVER, /* for a caller that polls: what would wait gives -ETIMEDOUT at once */
};

/* Who is told of the items of {"progress": ITEM} lines. `take` may be NULL. */
struct progress_sink {
    void (*take)(void *context, const json_t *item);
    void *context;
};

struct daemon_socket {
    const char *path;
    int fd;
    struct buffer input; /* what has come and is not yet taken */
};

/* -EHOSTDOWN if the daemon is not running. `path` must outlive the connection. */
int daemon_socket_open(struct daemon_socket *connection, const char *path, enum daemon_wait wait,
                       struct error *err);
void daemon_socket_close(struct daemon_socket *connection);

/* A daemon that has hung up is no failure yet, since it has probably said why. */
int daemon_socket_send(const struct daemon_socket *connection, const json_t *request,
                       struct error *err);

/* Passes on each item of progress as it comes, until the reply, which the caller owns and which
 * need not be `ok`. -ETIMEDOUT if the daemon is silent, and -ECONNRESET if it hangs up. */
int daemon_socket_receive(struct daemon_socket *connection, struct progress_sink progress,
                          json_t **reply, struct error *err);

/* All of the above, on a connection of its own. While the daemon is `busy`, it tries a few times.
 */
int daemon_socket_ask(const char *path, enum daemon_wait wait, const json_t *request,
                      struct progress_sink progress, json_t **reply, struct error *err);
