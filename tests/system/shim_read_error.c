/* Makes each read of log.db fail with EIO while the file that FAIL_READ names exists. The header is
 * spared, so that the database opens. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_database(int fd)
{
    char link[40], path[PATH_MAX] = "";

    snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
    const char *name = readlink(link, path, sizeof(path) - 1) > 0 ? strrchr(path, '/') : NULL;
    return name && strcmp(name, "/log.db") == 0;
}

ssize_t pread64(int fd, void *bytes, size_t size, off64_t offset)
{
    const char *flag = getenv("FAIL_READ");

    if (offset > 0 && flag && access(flag, F_OK) == 0 && is_database(fd)) {
        errno = EIO;
        return -1;
    }
    return syscall(SYS_pread64, fd, bytes, size, offset);
}
