/* What both ends of the control socket agree on. docs/socket.md describes it. */
#pragma once

#include <sys/un.h>

#include "base/error.h"

#define CONTROL_MAX_LINE 65536           /* bytes in a request, with its newline */
#define CONTROL_MAX_UNREAD (1024 * 1024) /* bytes of progress that a client may fall behind by */
#define CONTROL_IDLE_S 30
#define CONTROL_MAX_PER_USER 32 /* connections */
#define CONTROL_MAX_READERS 64  /* connections of all unprivileged users together */
/* Commands waiting for a bus or the log. Below the limit per user, so that `status` has room. */
#define CONTROL_MAX_RUNNING 24

/* The `code` of a reply that is not `ok`. */
#define REFUSAL_BAD_REQUEST "bad_request"
#define REFUSAL_BAD_CONFIGURATION "bad_configuration"
#define REFUSAL_BUSY "busy" /* nothing was done, so the request may be repeated */
#define REFUSAL_DENIED "denied"
#define REFUSAL_FAILED "failed"

int control_address(const char *path, struct sockaddr_un *address, struct error *err);
