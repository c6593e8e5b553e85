#include "base/thread.h"

#include <signal.h>

#include "base/clock.h"
#include "base/text.h"

/* The default of 8 MB would fill a 32-bit address space with a few hundred buses. */
#define STACK_BYTES ((size_t)512 * 1024)

int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
                 struct error *err)
{
    pthread_attr_t attributes;
    sigset_t all, previous;
    char short_name[16];

    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sigfillset(&all);
    sigdelset(&all, SIGBUS);
    pthread_sigmask(SIG_SETMASK, &all, &previous);
    int r = pthread_create(thread, &attributes, run, argument);
    pthread_sigmask(SIG_SETMASK, &previous, NULL);
    pthread_attr_destroy(&attributes);
    if (r != 0)
        return error_errno(err, -r, "cannot start the thread for %s", name);

    text_copy(short_name, sizeof(short_name), name);
    pthread_setname_np(*thread, short_name);
    return 0;
}

void thread_condition_init(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;

    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

void thread_condition_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t until_us)
{
    if (until_us == INT64_MAX) {
        pthread_cond_wait(condition, mutex);
        return;
    }
    struct timespec deadline = clock_timespec(until_us);
    pthread_cond_timedwait(condition, mutex, &deadline);
}
