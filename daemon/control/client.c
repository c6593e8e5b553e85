#include "control/client.h"

#include <string.h>
#include <sys/socket.h>

#include "base/clock.h"
#include "ipc/protocol.h"

#define TEXT_OF(token) #token
#define STRINGIFY(macro) TEXT_OF(macro)

#define READ_SIZE 4096
#define TIMER_ACCURACY_US (20 * US_PER_MS)
#define SEND_FLAGS (MSG_DONTWAIT | MSG_NOSIGNAL)

static bool is_streaming(const struct client *client)
{
    return client->pending && pending_call_is_stream(client->pending);
}

/* Closes the connection. The client itself is freed as soon as no command of its is running. */
static void hang_up(struct client *client)
{
    client->io = sd_event_source_disable_unref(client->io);
    client->timer = sd_event_source_disable_unref(client->timer);
    if (client->fd >= 0)
        close(TAKE_FD(client->fd));
    buffer_clear(&client->input);
    buffer_clear(&client->output);
    if (is_streaming(client))
        pending_call_free(TAKE(client->pending));
    if (client->pending) {
        pending_call_abandon(client->pending);
        return;
    }

    struct client **link = &client->all->first;
    while (*link != client)
        link = &(*link)->next;
    *link = client->next;
    free(client);
}

void connection_refuse(int fd, const char *code, const char *reason)
{
    AUTO_JSON json_t *refusal = refusal_to_json(code, reason);
    struct buffer line = {0};
    if (buffer_add_json(&line, refusal) == 0)
        send(fd, line.bytes, line.size, SEND_FLAGS);
    buffer_clear(&line);
}

void client_dismiss(struct client *client, const char *code, const char *reason)
{
    if (client->output.size == 0)
        connection_refuse(client->fd, code, reason);
    hang_up(client);
}

/* The size of the first request with its newline, which the last one may lack; 0 if there is none.
 */
static size_t first_line_size(const struct client *client)
{
    const struct buffer *input = &client->input;
    const char *end = input->size > 0 ? memchr(input->bytes, '\n', input->size) : NULL;
    if (end)
        return (size_t)(end - input->bytes) + 1;
    return client->input_ended ? input->size : 0;
}

static int receive(struct client *client)
{
    char bytes[READ_SIZE];
    size_t room = MIN(sizeof(bytes), CONTROL_MAX_LINE - client->input.size);
    ssize_t size = recv(client->fd, bytes, room, MSG_DONTWAIT);
    if (size < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    client->input_ended = size == 0;
    return buffer_add(&client->input, bytes, (size_t)size);
}

static int transmit(struct client *client)
{
    if (client->output.size == 0)
        return 0;
    ssize_t size = send(client->fd, client->output.bytes, client->output.size, SEND_FLAGS);
    if (size < 0)
        return errno == EAGAIN || errno == EINTR ? 0 : -errno;
    buffer_drop(&client->output, (size_t)size);
    return 0;
}

static int collect(struct client *client)
{
    if (!client->pending)
        return 0;
    bool finished;
    int r = pending_call_collect(client->pending, &client->output, &finished);
    if (finished) {
        pending_call_free(TAKE(client->pending));
        client->active_us = clock_now_us();
    }
    return r;
}

static uint64_t deadline_us(const struct client *client)
{
    if (is_streaming(client) && client->output.size == 0)
        return (uint64_t)pending_call_resume_us(client->pending);
    return client->pending ? UINT64_MAX : (uint64_t)(client->active_us + CONTROL_IDLE_S * US_PER_S);
}

/* Sends what it can, and chooses what to wait for. May free the client. */
static void advance(struct client *client)
{
    if (collect(client) < 0 || client->fd < 0 || transmit(client) < 0) {
        hang_up(client);
        return;
    }

    /* A request that is already here waits for the socket to be writable. That is at once, but
     * gives every other client its turn first. */
    uint32_t events = 0;
    if (client->output.size > 0)
        events = EPOLLOUT;
    else if (!client->pending)
        events = first_line_size(client) > 0 ? EPOLLOUT : EPOLLIN;

    if ((events == EPOLLIN && client->input_ended) ||
        sd_event_source_set_io_events(client->io, events) < 0 ||
        sd_event_source_set_time(client->timer, deadline_us(client)) < 0 ||
        sd_event_source_set_enabled(client->timer, SD_EVENT_ONESHOT) < 0)
        hang_up(client);
}

static size_t count_running(const struct clients *clients)
{
    size_t count = 0;
    for (const struct client *client = clients->first; client; client = client->next)
        count += client->pending && !is_streaming(client);
    return count;
}

static int take_request(struct client *client)
{
    if (first_line_size(client) == 0) {
        int r = receive(client);
        if (r < 0)
            return r;
    }
    size_t size = first_line_size(client);
    if (size == 0)
        return client->input.size < CONTROL_MAX_LINE ? 0 : -EMSGSIZE;

    const struct call_origin origin = {
        .uid = client->uid,
        .may_wait = count_running(client->all) < CONTROL_MAX_RUNNING,
        .wakeup = &client->all->wakeup,
    };
    client->pending = pending_call_start(client->all->service, &origin, client->input.bytes, size);
    buffer_drop(&client->input, size);
    return client->pending ? 0 : -ENOMEM;
}

static int on_io(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)source, (void)fd;
    struct client *client = context;
    int r = 0;
    if (!client->pending && client->output.size == 0)
        r = take_request(client);
    else if (events & (EPOLLHUP | EPOLLERR))
        r = -ECONNRESET;

    if (r == -EMSGSIZE)
        client_dismiss(client, REFUSAL_BAD_REQUEST,
                       "a request is a line of at most " STRINGIFY(CONTROL_MAX_LINE) " bytes");
    else if (r < 0)
        hang_up(client);
    else
        advance(client);
    return 0;
}

static int on_timer(sd_event_source *source, uint64_t now_us, void *context)
{
    (void)source, (void)now_us;
    if (is_streaming(context))
        advance(context);
    else
        client_dismiss(context, REFUSAL_BUSY,
                       "closed after " STRINGIFY(CONTROL_IDLE_S) " s without a request");
    return 0;
}

int client_add(struct clients *clients, int fd, uid_t uid)
{
    struct client *client = malloc(sizeof(*client));
    if (!client) {
        close(fd);
        return -ENOMEM;
    }
    *client = (struct client){
        .all = clients, .next = clients->first, .uid = uid, .fd = fd, .active_us = clock_now_us()};
    clients->first = client;

    int r = sd_event_add_io(clients->loop, &client->io, fd, EPOLLIN, on_io, client);
    if (r >= 0)
        r = sd_event_add_time(clients->loop, &client->timer, CLOCK_MONOTONIC, deadline_us(client),
                              TIMER_ACCURACY_US, on_timer, client);
    if (r < 0)
        hang_up(client);
    return r;
}

void clients_collect(struct clients *clients)
{
    for (struct client *client = clients->first, *next; client; client = next) {
        next = client->next;
        if (client->pending)
            advance(client);
    }
}

void clients_close(struct clients *clients)
{
    for (struct client *client = clients->first, *next; client; client = next) {
        next = client->next;
        if (collect(client) == 0 && client->fd >= 0)
            transmit(client);
        hang_up(client);
    }
}
