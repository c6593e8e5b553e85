/* Makes syncing fail, after the data was written, while the file that FAIL_SYNC names exists.
 * If FAIL_SYNC_OF is set, only the syncs of the file at that path fail.
 * While the file that STALL_SYNC names exists, syncing does not return. */
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_chosen(int fd)
{
    const char *path = getenv("FAIL_SYNC_OF");
    struct stat opened, named;

    return !path ||
           (fstat(fd, &opened) == 0 && stat(path, &named) == 0 && opened.st_ino == named.st_ino);
}

int fsync(int fd)
{
    const char *flag = getenv("FAIL_SYNC");
    const char *stall = getenv("STALL_SYNC");

    while (stall && access(stall, F_OK) == 0)
        usleep(10000);
    if (flag && access(flag, F_OK) == 0 && is_chosen(fd)) {
        errno = EIO;
        return -1;
    }
    return (int)syscall(SYS_fsync, fd);
}

int fdatasync(int fd)
{
    return fsync(fd);
}
