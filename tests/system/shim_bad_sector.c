/* While the file that BAD_SECTOR names exists, it holds two offsets. A read of any log.db that
 * overlaps the bytes between them fails with EIO, and adds a dot to that file. */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool is_database(int fd)
{
    char link[32], path[PATH_MAX] = "";

    snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
    return readlink(link, path, sizeof(path) - 1) > 0 && strcmp(basename(path), "log.db") == 0;
}

static bool is_bad(int fd, size_t size, off64_t offset)
{
    const char *path = getenv("BAD_SECTOR");
    const int flag = path ? open(path, O_RDWR | O_APPEND | O_CLOEXEC) : -1;
    char text[64] = "", *rest;

    if (flag < 0)
        return false;
    const bool has_text = read(flag, text, sizeof(text) - 1) > 0;
    const long long first = strtoll(text, &rest, 10), end = strtoll(rest, NULL, 10);
    const bool bad = has_text && offset < end && offset + (off64_t)size > first &&
                     is_database(fd) && write(flag, ".", 1) == 1;
    close(flag);
    return bad;
}

ssize_t pread64(int fd, void *bytes, size_t size, off64_t offset)
{
    if (is_bad(fd, size, offset)) {
        errno = EIO;
        return -1;
    }
    return ((__typeof__(pread64) *)dlsym(RTLD_NEXT, "pread64"))(fd, bytes, size, offset);
}
