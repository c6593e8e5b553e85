#include "base/wakeup.h"

#include <sys/eventfd.h>

static int on_rung(sd_event_source *source, int fd, uint32_t events, void *context)
{
    (void)source, (void)events;
    struct bell *bell = context;
    eventfd_t rings;
    if (eventfd_read(fd, &rings) == 0)
        bell->answer(bell->context);
    return 0;
}

int bell_open(struct bell *bell, sd_event *loop, void (*answer)(void *context), void *context,
              struct error *err)
{
    AUTO_CLOSE int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (fd < 0)
        return error_errno(err, -errno, "cannot create an eventfd");
    sd_event_source *source;
    int r = sd_event_add_io(loop, &source, fd, EPOLLIN, on_rung, bell);
    if (r < 0)
        return error_errno(err, r, "cannot watch an eventfd");
    *bell = (struct bell){source, TAKE_FD(fd), answer, context};
    return 0;
}

void bell_close(struct bell *bell)
{
    if (!bell->source)
        return;
    bell->source = sd_event_source_disable_unref(bell->source);
    close(bell->fd);
}

void bell_ring(void *bell)
{
    eventfd_write(((struct bell *)bell)->fd, 1);
}
