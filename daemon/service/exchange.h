/* One request, from its line to its reply: checked, and handed to the thread that serves it.
 * These functions are for the main thread, and none waits for another. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/buffer.h"
#include "base/wakeup.h"

struct service;
struct exchange;

struct exchange_origin {
    uid_t uid;
    bool may_wait;         /* there is room for one more command on a bus or the log */
    struct wakeup *wakeup; /* woken when another thread has left something to collect */
};

/* Root and the service's own user are. */
bool uid_is_privileged(uid_t uid);

/* A bad or refused request is an exchange too, whose reply says so. NULL if memory ran out. */
struct exchange *exchange_start(struct service *service, const struct exchange_origin *origin,
                                const char *line, size_t size);

/* Moves what there is to send into `output`, and sets `finished` once that includes the reply; the
 * exchange must then be freed. Fails if lines were lost, as when the client has left more than
 * CONTROL_MAX_UNREAD unread. */
int exchange_collect(struct exchange *exchange, struct buffer *output, bool *finished);

/* The client has gone. The exchange must still be collected until it is finished. */
void exchange_abandon(struct exchange *exchange);

void exchange_free(struct exchange *exchange);

/* A new reply that is not `ok`. */
json_t *exchange_refusal(const char *code, const char *text);
