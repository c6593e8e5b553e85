#include "base/lock_file.h"

#include <fcntl.h>

/* The holder's process id is the length of the locked range: a lock on an open file description
 * names no process, and writing the id into the file would fail on a full disk. */
int lock_file_take(const char *path, mode_t mode, struct error *err)
{
    AUTO_CLOSE int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, mode);
    if (fd < 0)
        return error_errno(err, -errno, "cannot open %s", path);

    struct flock range = {.l_type = F_WRLCK, .l_len = getpid()};
    if (fcntl(fd, F_OFD_SETLK, &range) == 0)
        return TAKE_FD(fd);
    if (errno == EAGAIN || errno == EACCES)
        return error_set(err, -EBUSY, "%s is locked", path);
    return error_errno(err, -errno, "cannot lock %s", path);
}

static bool find_lock(const char *path, struct flock *range)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    *range = (struct flock){.l_type = F_RDLCK, .l_len = 1};
    return fd >= 0 && fcntl(fd, F_OFD_GETLK, range) == 0 && range->l_type == F_WRLCK;
}

bool lock_file_is_held(const char *path)
{
    struct flock range;
    return find_lock(path, &range);
}

pid_t lock_file_holder(const char *path)
{
    struct flock range;
    return find_lock(path, &range) ? (pid_t)range.l_len : 0;
}
