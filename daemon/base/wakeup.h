/* Lets any thread have a function called on the event loop. Wakeups that come together count once.
 */
#pragma once

#include <systemd/sd-event.h>

#include "base/error.h"

struct wakeup {
    sd_event_source *source;
    int fd;
    void (*answer)(void *context);
    void *context;
};

int wakeup_open(struct wakeup *wakeup, sd_event *loop, void (*answer)(void *context), void *context,
                struct error *err);

/* Accepts a zeroed wakeup that was never opened. */
void wakeup_close(struct wakeup *wakeup);

/* Never waits. It takes a `struct wakeup`, and has this type so that it can be a callback. */
void wakeup_send(void *wakeup);
