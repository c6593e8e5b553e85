/* Holds each read at an offset, which is how SQLite reads, for as long as the file $STALL_WHILE
 * exists, as a failing card would. It says so once on standard error. */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

ssize_t pread64(int fd, void *bytes, size_t count, off64_t offset)
{
    const char *path = getenv("STALL_WHILE");
    for (int turn = 0; path && access(path, F_OK) == 0; turn++) {
        if (turn == 0)
            fputs("a read is stalled\n", stderr);
        usleep(10000);
    }
    __typeof__(pread64) *real = dlsym(RTLD_NEXT, "pread64");
    return real(fd, bytes, count, offset);
}
