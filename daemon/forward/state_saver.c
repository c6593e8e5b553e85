#include "forward/state_saver.h"

#include "base/log.h"
#include "base/thread.h"

#define RETRY_US (10 * US_PER_S)

struct state_saver {
    const struct state_file *state_file;
    pthread_t thread;
    bool failing; /* the thread's */
    bool own;     /* likewise: the file was there at the start, or this has written it */

    pthread_mutex_t mutex; /* guards the rest, and is never held across a write */
    pthread_cond_t changed;
    int lock_fd; /* negative while there is none; once it runs, only the thread sets it */
    char *text;
    uint64_t given, tried; /* count the texts */
    bool current, stopping;
};

static bool file_exists(const struct state_file *state_file)
{
    struct delivery_status status;
    AUTO_JSON json_t *position = NULL;
    struct error ignored;
    return state_file_read(state_file, &status, &position, &ignored) != 0;
}

static bool write_text(struct state_saver *saver, const char *text)
{
    struct error err;
    int r = saver->lock_fd;
    if (r < 0 && (r = state_file_lock(saver->state_file, &err)) >= 0) {
        pthread_mutex_lock(&saver->mutex);
        saver->lock_fd = r;
        state_file_mark_behind(saver->lock_fd, !saver->current);
        pthread_mutex_unlock(&saver->mutex);
    }
    /* A file on a disk that was mounted late may hold messages that nobody has had. */
    if (r >= 0 && !saver->own && file_exists(saver->state_file))
        r = error_set(&err, -EEXIST,
                      "its state file appeared after the start, and is left as it is");
    if (r >= 0)
        r = state_file_write(saver->state_file, text, &err);
    saver->own |= r >= 0;
    if (r < 0 && !saver->failing)
        log_error("%s: %s; sending goes on, but a restart may repeat some of it",
                  saver->state_file->name, err.text);
    saver->failing = r < 0;
    return r >= 0;
}

static void *run(void *argument)
{
    struct state_saver *saver = argument;
    AUTO_FREE char *text = NULL;
    int64_t retry_us = INT64_MAX;
    pthread_mutex_lock(&saver->mutex);
    while (!saver->stopping) {
        if (!saver->text && clock_now_us() < retry_us) {
            thread_condition_wait(&saver->changed, &saver->mutex, retry_us);
            continue;
        }
        if (saver->text) {
            free(text);
            text = TAKE(saver->text);
        }
        const uint64_t given = saver->given;
        pthread_mutex_unlock(&saver->mutex);
        retry_us = write_text(saver, text) ? INT64_MAX : clock_now_us() + RETRY_US;
        pthread_mutex_lock(&saver->mutex);
        saver->tried = given;
        pthread_cond_broadcast(&saver->changed);
    }
    pthread_mutex_unlock(&saver->mutex);
    return NULL;
}

static void release(struct state_saver *saver)
{
    close_cleanup(&saver->lock_fd);
    pthread_cond_destroy(&saver->changed);
    pthread_mutex_destroy(&saver->mutex);
    free(saver->text);
    free(saver);
}

int state_saver_start(const struct state_file *state_file, struct state_saver **saver,
                      struct error *err)
{
    struct state_saver *made = malloc(sizeof(*made));
    if (!made)
        return error_no_memory(err);
    *made = (struct state_saver){.state_file = state_file,
                                 .own = file_exists(state_file),
                                 .mutex = PTHREAD_MUTEX_INITIALIZER,
                                 .lock_fd = state_file_lock(state_file, err)};
    thread_condition_init(&made->changed);
    const int r = made->lock_fd == -EBUSY
                      ? -EBUSY
                      : thread_start(&made->thread, "state file", run, made, err);
    if (r < 0) {
        release(made);
        return r;
    }
    *saver = made;
    return 0;
}

void state_saver_put(struct state_saver *saver, char *text, bool current)
{
    pthread_mutex_lock(&saver->mutex);
    free(saver->text);
    saver->text = text;
    saver->given++;
    saver->current = current;
    if (saver->lock_fd >= 0)
        state_file_mark_behind(saver->lock_fd, !current);
    pthread_cond_broadcast(&saver->changed);
    pthread_mutex_unlock(&saver->mutex);
}

void state_saver_wait(struct state_saver *saver, int64_t until_us)
{
    pthread_mutex_lock(&saver->mutex);
    const uint64_t given = saver->given;
    while (saver->tried < given && clock_now_us() < until_us)
        thread_condition_wait(&saver->changed, &saver->mutex, until_us);
    pthread_mutex_unlock(&saver->mutex);
}

void state_saver_free(struct state_saver *saver)
{
    pthread_mutex_lock(&saver->mutex);
    saver->stopping = true;
    pthread_cond_broadcast(&saver->changed);
    pthread_mutex_unlock(&saver->mutex);
    pthread_join(saver->thread, NULL);
    release(saver);
}
