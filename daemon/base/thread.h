/* Worker threads. */
#pragma once

#include <pthread.h>
#include <stdint.h>

#include "base/error.h"

/* Starts a named thread with a small stack and every signal blocked but SIGBUS, which a fault
 * sends to the thread that caused it. */
int thread_start(pthread_t *thread, const char *name, void *(*run)(void *), void *argument,
                 struct error *err);

/* A condition variable on the monotonic clock, and a wait on it; INT64_MAX is no deadline. */
void thread_condition_init(pthread_cond_t *condition);
void thread_condition_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t until_us);
