/* A line's connections, and the loopback port that accepts them. */
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "base/log.h"
#include "sim/line.h"

DEFINE_CLEANUP(struct addrinfo *, freeaddrinfo)

static void close_connection(struct connection *connection)
{
    struct connection **link = &connection->line->connections;

    while (*link != connection)
        link = &(*link)->next;
    *link = connection->next;
    wire_delay_cancel(connection->line, connection);
    sd_event_source_disable_unref(connection->source);
    close(connection->fd);
    free(connection);
}

static int on_input(sd_event_source *source, int fd, uint32_t events, void *context)
{
    struct connection *connection = context;
    uint8_t bytes[FRAME_MAX];
    const ssize_t size = read(fd, bytes, FRAME_MAX - connection->input.size);

    (void)source;
    (void)events;
    if (size > 0)
        exchange_hear(connection, bytes, (size_t)size);
    else if (!connection->line->link_path[0] && (size == 0 || errno != EAGAIN))
        close_connection(connection);
    return 0;
}

int line_add_connection(struct line *line, int fd, struct error *err)
{
    AUTO_CLOSE int owned_fd = fd;
    AUTO_FREE struct connection *connection = malloc(sizeof(*connection));

    if (!connection)
        return error_no_memory(err);
    *connection = (struct connection){
        .next = line->connections, .line = line, .fd = fd, .opened_us = clock_now_us()};

    const int r =
        sd_event_add_io(line->stage->event, &connection->source, fd, EPOLLIN, on_input, connection);
    if (r < 0)
        return error_errno(err, r, "cannot watch a connection");
    line->connections = TAKE(connection);
    (void)TAKE_FD(owned_fd);
    return 0;
}

static int on_idle(sd_event_source *timer, uint64_t at_us, void *context)
{
    (void)timer;
    (void)at_us;
    line_close_idle(context);
    return 0;
}

void line_close_idle(struct line *line)
{
    const int64_t now_us = clock_now_us();
    int64_t next_us = INT64_MAX;

    if (!line->close_idle_ms || line->link_path[0])
        return;
    for (struct connection *each = line->connections, *next; each; each = next) {
        const int64_t end_us =
            MAX(each->opened_us, each->heard_us) + line->close_idle_ms * US_PER_MS;

        next = each->next;
        if (end_us <= now_us)
            close_connection(each);
        else
            next_us = MIN(next_us, end_us);
    }
    if (next_us != INT64_MAX)
        line_set_timer(line, &line->idle_timer, next_us, on_idle);
}

static bool has_room(const struct line *line)
{
    size_t count = 0;

    for (const struct connection *each = line->connections; each; each = each->next)
        count++;
    return count < (line->one_connection ? 1 : LINE_MAX_CONNECTIONS);
}

static int on_caller(sd_event_source *source, int listener, uint32_t events, void *context)
{
    struct line *line = context;
    AUTO_CLOSE int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    struct error err;

    (void)source;
    (void)events;
    if (fd < 0 && (errno == EMFILE || errno == ENFILE)) {
        log_error("out of descriptors on bus %s; raise ulimit -n", line->bus->name);
        return sd_event_exit(line->stage->event, -EMFILE);
    }
    if (fd < 0)
        return 0;
    line->opens++;
    if (!has_room(line))
        return 0;

    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    if (line_add_connection(line, TAKE_FD(fd), &err) < 0)
        log_error("%s", err.text);
    line_close_idle(line);
    return 0;
}

static int listen_on(struct line *line, struct error *err)
{
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV,
                                   .ai_socktype = SOCK_STREAM};
    CLEANUP(freeaddrinfo_cleanup) struct addrinfo *address = NULL;
    struct sockaddr_in6 bound = {0}; /* the port lies at the same place in both families */
    char port[8];

    snprintf(port, sizeof(port), "%u", line->tcp_port);
    if (getaddrinfo(line->host, port, &hints, &address) != 0)
        return error_set(err, -EINVAL, "%s is not a numeric address", line->host);

    AUTO_CLOSE int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) < 0 ||
        bind(fd, address->ai_addr, address->ai_addrlen) < 0 || listen(fd, SOMAXCONN) < 0 ||
        getsockname(fd, (struct sockaddr *)&bound, &(socklen_t){sizeof(bound)}) < 0)
        return error_errno(err, -errno, "cannot listen on %s port %s (--copy DIR takes free ports)",
                           line->host, port);

    const int r = sd_event_add_io(line->stage->event, &line->porter, fd, EPOLLIN, on_caller, line);
    if (r < 0)
        return error_errno(err, r, "cannot watch port %s", port);

    /* A host that closes and calls again must be seen in that order, by a line with room for one.
     */
    sd_event_source_set_priority(line->porter, SD_EVENT_PRIORITY_NORMAL + 1);
    sd_event_source_set_io_fd_own(line->porter, true);
    (void)TAKE_FD(fd);
    line->tcp_port = ntohs(bound.sin6_port);
    return 0;
}

static void release_port(struct line *line)
{
    line->porter = sd_event_source_disable_unref(line->porter);
    if (line->link_path[0])
        pty_unplug(line);
    while (line->connections)
        close_connection(line->connections);
    wire_delay_cancel(line, NULL);
}

int line_plug(struct line *line, struct error *err)
{
    if (line->plugged)
        return 0;

    const int r = line->link_path[0] ? pty_plug(line, err) : listen_on(line, err);
    if (r < 0) {
        release_port(line);
        return error_prefix(err, r, "bus %s", line->bus->name);
    }
    line->plugged = true;
    exchange_update_stream(line);
    return 0;
}

void line_unplug(struct line *line)
{
    release_port(line);
    line->plugged = false;
}
