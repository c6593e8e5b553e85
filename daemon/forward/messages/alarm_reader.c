#include "forward/messages/alarm_reader.h"

#include <fcntl.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/thread.h"

#define STOP_GRACE_US (200 * US_PER_MS)

/* It owns all that its thread uses, since the thread may outlast the caller. */
struct alarm_reader {
    char *path;
    int wake_fd;
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    bool reading, stopping, abandoned;

    /* These are the thread's while `reading`. */
    struct alarm_query query;
    struct unsent_alarms unsent;
    int result;
    struct error error;
};

static void destroy(struct alarm_reader *reader)
{
    unsent_alarms_clear(&reader->unsent);
    free(reader->query.ids);
    free(reader->path);
    close_cleanup(&reader->wake_fd);
    pthread_cond_destroy(&reader->changed);
    pthread_mutex_destroy(&reader->mutex);
    free(reader);
}

static void *run(void *argument)
{
    struct alarm_reader *reader = argument;
    pthread_mutex_lock(&reader->mutex);
    while (!reader->stopping) {
        if (!reader->reading) {
            thread_condition_wait(&reader->changed, &reader->mutex, INT64_MAX);
            continue;
        }
        pthread_mutex_unlock(&reader->mutex);
        reader->result =
            unsent_alarms_read(reader->path, &reader->query, &reader->unsent, &reader->error);
        pthread_mutex_lock(&reader->mutex);
        reader->reading = false;
        pthread_cond_broadcast(&reader->changed);
        eventfd_write(reader->wake_fd, 1);
    }
    const bool abandoned = reader->abandoned;
    pthread_mutex_unlock(&reader->mutex);
    if (abandoned)
        destroy(reader);
    return NULL;
}

int alarm_reader_new(const char *path, int wake_fd, struct alarm_reader **reader, struct error *err)
{
    struct alarm_reader *made = calloc(1, sizeof(*made));
    if (!made)
        return error_no_memory(err);
    pthread_mutex_init(&made->mutex, NULL);
    thread_condition_init(&made->changed);
    made->path = strdup(path);
    made->wake_fd = fcntl(wake_fd, F_DUPFD_CLOEXEC, 0);
    const int r = made->path && made->wake_fd >= 0
                      ? thread_start(&made->thread, "read-alarms", run, made, err)
                      : error_errno(err, -errno, "cannot start to read the alarms");
    if (r < 0)
        destroy(made);
    else
        *reader = made;
    return r;
}

/* With the mutex held. Returns false if the read is still under way. */
static bool await_read(struct alarm_reader *reader, int64_t until_us)
{
    while (reader->reading && clock_now_us() < until_us)
        thread_condition_wait(&reader->changed, &reader->mutex, until_us);
    return !reader->reading;
}

void alarm_reader_free(struct alarm_reader *reader)
{
    const pthread_t thread = reader->thread;
    pthread_mutex_lock(&reader->mutex);
    const bool stuck = !await_read(reader, clock_now_us() + STOP_GRACE_US);
    reader->stopping = true;
    reader->abandoned = stuck;
    pthread_cond_broadcast(&reader->changed);
    pthread_mutex_unlock(&reader->mutex);
    if (stuck) {
        pthread_detach(thread);
    } else {
        pthread_join(thread, NULL);
        destroy(reader);
    }
}

void alarm_reader_ask(struct alarm_reader *reader, const struct alarm_query *query)
{
    pthread_mutex_lock(&reader->mutex);
    free(reader->query.ids);
    reader->query = *query;
    reader->reading = true;
    pthread_cond_broadcast(&reader->changed);
    pthread_mutex_unlock(&reader->mutex);
}

int alarm_reader_take(struct alarm_reader *reader, int64_t until_us, struct unsent_alarms *unsent,
                      struct error *err)
{
    pthread_mutex_lock(&reader->mutex);
    const bool done = await_read(reader, until_us);
    pthread_mutex_unlock(&reader->mutex);
    if (!done)
        return 0;
    if (reader->result < 0) {
        unsent_alarms_clear(&reader->unsent);
        *err = reader->error;
        return reader->result;
    }
    *unsent = reader->unsent;
    reader->unsent = (struct unsent_alarms){0};
    return 1;
}
