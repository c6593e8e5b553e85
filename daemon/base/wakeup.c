#include "base/wakeup.h"

#include <sys/eventfd.h>

static int on_woken(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)source, (void)events;
    struct wakeup *wakeup = context;
    eventfd_t rings;
    if (eventfd_read(fd, &rings) == 0)
        wakeup->answer(wakeup->context);
    return 0;
}

int wakeup_open(struct wakeup *wakeup, sd_event *loop, void (*answer)(void *context), void *context,
                struct error *err)
{
    AUTO_CLOSE int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (fd < 0)
        return error_errno(err, -errno, "cannot create an eventfd");
    sd_event_source *source;
    int r = sd_event_add_io(loop, &source, fd, EPOLLIN, on_woken, wakeup);
    if (r < 0)
        return error_errno(err, r, "cannot watch an eventfd");
    *wakeup = (struct wakeup){source, TAKE_FD(fd), answer, context};
    return 0;
}

void wakeup_close(struct wakeup *wakeup)
{
    if (!wakeup->source)
        return;
    wakeup->source = sd_event_source_disable_unref(wakeup->source);
    close(wakeup->fd);
}

void wakeup_send(void *wakeup)
{
    eventfd_write(((struct wakeup *)wakeup)->fd, 1);
}
