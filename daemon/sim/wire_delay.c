/* Holds each frame until its last character would have crossed a real wire. */
#include <string.h>
#include <sys/ioctl.h>

#include "base/clock.h"
#include "sim/line.h"

/* A timer wakes its thread about this late, so the end of each wait is spent awake. */
#define SPIN_US 150

struct delayed_bytes {
    struct delayed_bytes *next;
    const struct connection *to;
    int64_t due_us;
    size_t size;
    uint8_t bytes[];
};

static const struct connection *last_speaker(const struct line *line)
{
    const struct connection *last = line->connections;

    for (const struct connection *each = last; each; each = each->next)
        if (MAX(each->heard_us, each->opened_us) > MAX(last->heard_us, last->opened_us))
            last = each;
    return last;
}

static void deliver(struct line *line, const struct connection *to, const uint8_t *bytes,
                    size_t size)
{
    int unread = 0;

    to = to ?: last_speaker(line);
    if (!to || to->stalled)
        return;
    if (line->link_path[0])
        pty_discard_unheard(line);

    /* A request that was sent before this frame says nothing of the silence kept after it. */
    if (line->baud)
        line->reply_end_us = ioctl(to->fd, FIONREAD, &unread) == 0 && !unread ? clock_now_us() : 0;

    /* A host that does not read loses bytes, as on a wire; one that has gone is seen by read(). */
    if (write(to->fd, bytes, size) < 0)
        line->reply_end_us = 0;
}

static void remove_parcel(struct line *line, struct delayed_bytes **link)
{
    struct delayed_bytes *parcel = *link;

    *link = parcel->next;
    line->parcel_count--;
    free(parcel);
}

static int on_due(sd_event_source *timer, uint64_t at_us, void *context)
{
    struct line *line = context;

    (void)timer;
    (void)at_us;
    while (line->parcels && line->parcels->due_us - SPIN_US <= clock_now_us()) {
        const struct delayed_bytes *parcel = line->parcels;

        while (clock_now_us() < parcel->due_us)
            continue;
        deliver(line, parcel->to, parcel->bytes, parcel->size);
        remove_parcel(line, &line->parcels);
    }
    if (line->parcels)
        line_set_timer(line, &line->parcel_timer, line->parcels->due_us - SPIN_US, on_due);
    return 0;
}

void wire_delay_post(struct line *line, const struct connection *to, const uint8_t *bytes,
                     size_t size, int64_t due_us)
{
    struct delayed_bytes **link = &line->parcels;

    while (*link && (*link)->due_us <= due_us)
        link = &(*link)->next;
    if (link == &line->parcels && due_us <= clock_now_us()) {
        deliver(line, to, bytes, size);
        return;
    }

    struct delayed_bytes *parcel =
        line->parcel_count < LINE_MAX_PARCELS ? malloc(sizeof(*parcel) + size) : NULL;
    if (!parcel)
        return;
    *parcel = (struct delayed_bytes){.next = *link, .to = to, .due_us = due_us, .size = size};
    memcpy(parcel->bytes, bytes, size);
    *link = parcel;
    line->parcel_count++;
    line_set_timer(line, &line->parcel_timer, line->parcels->due_us - SPIN_US, on_due);
}

void wire_delay_cancel(struct line *line, const struct connection *to)
{
    for (struct delayed_bytes **link = &line->parcels; *link;) {
        if (!to || (*link)->to == to)
            remove_parcel(line, link);
        else
            link = &(*link)->next;
    }
}
