/* One request, from its line to its reply: checked, and handed to the thread that serves it.
 * These functions are for the main thread, and none waits for another. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/buffer.h"
#include "base/wakeup.h"

struct service;
struct pending_call;

struct call_origin {
    uid_t uid;
    bool may_wait;         /* there is room for one more command on a bus or the log */
    struct wakeup *wakeup; /* woken when another thread has left something to collect */
};

/* Root and the service's own user are. */
bool uid_is_privileged(uid_t uid);

/* A bad or refused request is a pending call too, whose reply says so. NULL if memory ran out. */
struct pending_call *pending_call_start(struct service *service, const struct call_origin *origin,
                                        const char *line, size_t size);

/* Moves what there is to send into `output`, and sets `finished` once that includes the reply; the
 * call must then be freed. Fails if lines were lost, as when the client has left more than
 * CONTROL_MAX_UNREAD unread. */
int pending_call_collect(struct pending_call *pending, struct buffer *output, bool *finished);

/* A stream is no other thread's, so may be freed at any time. Collect it again at that instant. */
bool pending_call_is_stream(const struct pending_call *pending);
int64_t pending_call_resume_us(const struct pending_call *pending);

/* The client has gone. The call must still be collected until it is finished. */
void pending_call_abandon(struct pending_call *pending);

void pending_call_free(struct pending_call *pending);

/* A new reply that is not `ok`. */
json_t *refusal_to_json(const char *code, const char *text);
