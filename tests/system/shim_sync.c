/* Makes syncing fail, after the data was written, while the file that FAIL_SYNC names exists.
 * While the file that STALL_SYNC names exists, syncing does not return. */
#include <errno.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

int fsync(int fd)
{
    const char *flag = getenv("FAIL_SYNC");
    const char *stall = getenv("STALL_SYNC");

    while (stall && access(stall, F_OK) == 0)
        usleep(10000);
    if (flag && access(flag, F_OK) == 0) {
        errno = EIO;
        return -1;
    }
    return (int)syscall(SYS_fsync, fd);
}

int fdatasync(int fd)
{
    return fsync(fd);
}
