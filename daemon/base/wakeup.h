/* Lets any thread have a function called on the event loop. Rings that come together count once. */
#pragma once

#include <systemd/sd-event.h>

#include "base/error.h"

struct bell {
    sd_event_source *source;
    int fd;
    void (*answer)(void *context);
    void *context;
};

int bell_open(struct bell *bell, sd_event *loop, void (*answer)(void *context), void *context,
              struct error *err);

/* Accepts a zeroed bell that was never opened. */
void bell_close(struct bell *bell);

/* Never waits. It takes a `struct bell`, and has this type so that it can be a callback. */
void bell_ring(void *bell);
