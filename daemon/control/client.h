/* One connection to the control socket. It is served one request at a time, and the next is not
 * read until the reply has been taken, so a client can only make itself wait. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <systemd/sd-event.h>

#include "base/buffer.h"
#include "control/pending_call.h"

/* Every connection, and what they share. */
struct clients {
    struct service *service;
    sd_event *loop;
    struct wakeup wakeup; /* its answer must call clients_collect() */
    struct client *first;
};

struct client {
    struct clients *all;
    struct client *next;
    uid_t uid;
    int fd; /* -1 once it has gone, while its last command is still running */
    sd_event_source *io;
    sd_event_source *timer; /* for an idle client, or the next step of a stream */
    int64_t active_us;      /* when it connected, or was last answered */
    struct buffer input;
    struct buffer output;
    bool input_ended;
    struct pending_call *pending; /* NULL between requests */
};

/* Takes the descriptor, even when it fails. */
int client_add(struct clients *clients, int fd, uid_t uid);

/* Ends the connection and frees the client, saying why if it can. It must have no pending call. */
void client_dismiss(struct client *client, const char *code, const char *reason);

/* Sends a refusal on a connection that is about to be closed, if there is room for it. */
void connection_refuse(int fd, const char *code, const char *reason);

/* Passes on what other threads have left for any client. */
void clients_collect(struct clients *clients);

/* Sends the last replies and frees every client. No other thread may still be serving one. */
void clients_close(struct clients *clients);
