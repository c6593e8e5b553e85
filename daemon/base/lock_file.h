/* An empty file whose lock says that one process, or one thread, has some other thing to itself.
 * The lock belongs to the descriptor, so it ends with the process, however that ends. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "base/error.h"

/* Creates the file if need be, and returns a descriptor that holds the lock. Never waits: -EBUSY if
 * another has it. */
int lock_file_take(const char *path, mode_t mode, struct error *err);

/* These only look, so they never keep another from taking it. */
bool lock_file_is_held(const char *path);
pid_t lock_file_holder(const char *path); /* 0 if unknown */
