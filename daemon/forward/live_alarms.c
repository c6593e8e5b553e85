#include "forward/live_alarms.h"

#include <pthread.h>
#include <sys/eventfd.h>

#include "alarm/alarm_row.h"
#include "base/text.h"

struct listener {
    const char *name;
    int wake_fd;
    char problem[ALARM_MAX_TEXT];
};

struct live_alarms {
    pthread_mutex_t mutex;
    size_t count;
    struct listener listeners[];
};

int live_alarms_new(const struct site *site, struct live_alarms **live, struct error *err)
{
    CLEANUP(live_alarms_free_cleanup)
    struct live_alarms *made =
        calloc(1, sizeof(*made) + site->notify_count * sizeof(*made->listeners));
    if (!made)
        return error_no_memory(err);
    pthread_mutex_init(&made->mutex, NULL);
    for (; made->count < site->notify_count; made->count++) {
        const int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        if (fd < 0)
            return error_errno(err, -errno, "cannot create an eventfd");
        made->listeners[made->count] =
            (struct listener){.name = site->notify[made->count].name, .wake_fd = fd};
    }
    *live = TAKE(made);
    return 0;
}

void live_alarms_free(struct live_alarms *live)
{
    for (size_t i = 0; i < live->count; i++)
        close(live->listeners[i].wake_fd);
    pthread_mutex_destroy(&live->mutex);
    free(live);
}

int live_alarms_wake_fd(const struct live_alarms *live, const char *destination)
{
    for (size_t i = 0; i < live->count; i++)
        if (text_equal(live->listeners[i].name, destination))
            return live->listeners[i].wake_fd;
    return -1;
}

void live_alarms_set_delivery_fault(struct live_alarms *live, const char *destination,
                                    const char *problem)
{
    pthread_mutex_lock(&live->mutex);
    for (size_t i = 0; i < live->count; i++) {
        struct listener *each = &live->listeners[i];
        if (text_equal(each->name, destination))
            text_copy(each->problem, sizeof(each->problem), problem ? problem : "");
    }
    pthread_mutex_unlock(&live->mutex);
}
