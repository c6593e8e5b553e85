/* A file that appears under its name whole, synced, or not at all. It is written beside that name.
 */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

#include "base/error.h"

struct atomic_file;

enum atomic_file_rule {
    ATOMIC_FILE_NEW,     /* -EEXIST if the name is taken, at the start or at the end */
    ATOMIC_FILE_REPLACE, /* follows a link and keeps the mode; a pipe or device is written directly
                          */
};

/* For a name that a person gave, in a program with one thread. While the file is open, the signals
 * that would end the program wait until it has been cleared away. `mode` is for a new file, less
 * the umask. */
int atomic_file_open(const char *path, enum atomic_file_rule rule, mode_t mode,
                     struct atomic_file **file, struct error *err);

/* For a file of the program's own, from any thread that holds a lock on it. It is written as
 * `draft`, so the next attempt reuses whatever a kill leaves. Neither name is followed if it is a
 * link. */
int atomic_file_open_own(const char *path, const char *draft, mode_t mode,
                         struct atomic_file **file, struct error *err);

FILE *atomic_file_stream(const struct atomic_file *file);

/* Where it is until it is committed. */
const char *atomic_file_path(const struct atomic_file *file);

int atomic_file_commit(struct atomic_file *file, struct error *err);

/* Removes it, unless it was committed. */
void atomic_file_close(struct atomic_file *file);

/* Fails with -EINTR if a signal is waiting; long jobs ask from time to time. */
int atomic_file_check_signals(struct error *err);

DEFINE_CLEANUP(struct atomic_file *, atomic_file_close)
#define AUTO_ATOMIC_FILE CLEANUP(atomic_file_close_cleanup)

/* Makes the creation or renaming of this file last through a power cut. */
int atomic_file_sync_name(const char *path, struct error *err);

/* rename(), but -EEXIST rather than replace anything. */
int atomic_file_rename_new(const char *from, const char *to);
