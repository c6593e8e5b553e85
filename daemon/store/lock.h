/* The lock that keeps a log to one writer. It is on an empty file beside the log, LOG-lock, because
 * closing any descriptor of the log itself would drop SQLite's own locks. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

/* Takes the lock into *fd, which starts as -1 and which the caller closes to let go. Does nothing
 * if *fd holds it still. -EBUSY names the process that has it. -ENOMEDIUM says that the
 * log's disk is not mounted, so that no second log is begun in the empty mount point. */
int lock_take(const char *log_path, int *fd, struct error *err);

/* Only looks, so it never makes a writer fail. */
bool lock_is_taken(const char *log_path);
