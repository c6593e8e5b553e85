#include "control/control.h"

#include <sys/socket.h>

#include "base/clock.h"
#include "control/client.h"
#include "control/listener.h"
#include "ipc/protocol.h"

/* How long to leave the socket alone when the process is out of descriptors or memory. */
#define ACCEPT_REST_US US_PER_S

struct control {
    struct listener listener;
    sd_event_source *accepting;
    sd_event_source *resting;
    struct clients clients;
};

/* The clients that count towards one limit, and the one of them that would be missed least. */
struct crowd {
    size_t count;
    struct client *idlest;
};

static void crowd_add(struct crowd *crowd, struct client *client)
{
    crowd->count++;
    if (!client->pending && (!crowd->idlest || client->active_us <= crowd->idlest->active_us))
        crowd->idlest = client;
}

/* At a limit the newcomer wins, or a script that leaks connections would lock its own user out. */
static bool make_room(struct clients *clients, uid_t uid)
{
    struct crowd same_user = {0}, readers = {0};
    for (struct client *client = clients->first; client; client = client->next) {
        if (client->uid == uid)
            crowd_add(&same_user, client);
        if (!uid_is_privileged(client->uid))
            crowd_add(&readers, client);
    }

    const struct crowd *full = NULL;
    if (same_user.count >= CONTROL_MAX_PER_USER)
        full = &same_user;
    else if (readers.count >= CONTROL_MAX_READERS && !uid_is_privileged(uid))
        full = &readers;
    if (full && full->idlest)
        client_dismiss(full->idlest, REFUSAL_BUSY,
                       "too many connections; this one was idle the longest");
    return !full || full->idlest;
}

static int on_rested(sd_event_source *source, uint64_t now_us, void *context)
{
    (void)source, (void)now_us;
    struct control *control = context;
    return sd_event_source_set_enabled(control->accepting, SD_EVENT_ON);
}

static void rest(struct control *control)
{
    control->resting = sd_event_source_disable_unref(control->resting);
    if (sd_event_add_time_relative(control->clients.loop, &control->resting, CLOCK_MONOTONIC,
                                   ACCEPT_REST_US, 0, on_rested, control) >= 0)
        sd_event_source_set_enabled(control->accepting, SD_EVENT_OFF);
}

static int on_connection(sd_event_source *source, int listening, uint32_t events, void *context)
{
    (void)source, (void)events;
    struct control *control = context;
    AUTO_CLOSE int fd = accept4(listening, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED)
            rest(control);
        return 0;
    }

    struct ucred peer;
    socklen_t size = sizeof(peer);
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
        return 0;
    if (make_room(&control->clients, peer.uid))
        client_add(&control->clients, TAKE_FD(fd), peer.uid);
    else
        connection_refuse(fd, REFUSAL_BUSY, "too many connections; try again later");
    return 0;
}

static void on_wakeup(void *clients)
{
    clients_collect(clients);
}

int control_open(struct service *service, sd_event *loop, const char *path,
                 struct control **control, struct error *err)
{
    struct control *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    made->clients = (struct clients){.service = service, .loop = loop};

    int r = wakeup_open(&made->clients.wakeup, loop, on_wakeup, &made->clients, err);
    if (r >= 0)
        r = listener_open(&made->listener, path, err);
    if (r >= 0) {
        r = sd_event_add_io(loop, &made->accepting, made->listener.fd, EPOLLIN, on_connection,
                            made);
        if (r < 0)
            error_write_errno(err, r, "cannot watch %s", path);
    }
    if (r < 0) {
        control_close(made);
        return r;
    }
    *control = made;
    return 0;
}

void control_stream(struct control *control)
{
    clients_collect(&control->clients);
}

void control_close(struct control *control)
{
    if (!control)
        return;
    sd_event_source_disable_unref(control->accepting);
    sd_event_source_disable_unref(control->resting);
    listener_close(&control->listener);
    clients_close(&control->clients);
    wakeup_close(&control->clients.wakeup);
    free(control);
}
