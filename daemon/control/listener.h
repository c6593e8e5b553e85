/* The control socket's place in the file system. */
#pragma once

#include <sys/types.h>

#include "base/error.h"

struct listener {
    const char *path; /* NULL while it is not open */
    int fd;
    dev_t device;
    ino_t inode;
};

/* Listens with mode 0660, clearing a socket that nothing listens on. -EADDRINUSE names the process
 * that does. Anything else at the path is left alone. `path` must outlive the listener. */
int listener_open(struct listener *listener, const char *path, struct error *err);

/* Removes the socket too, unless another has taken its place. */
void listener_close(struct listener *listener);
