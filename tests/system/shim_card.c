/* Watches each read, write and sync of the files in the folder $CARD, for tests/system/card.
 *
 * CARD_TRACE names a file that gets a line for each call, "CALL NAME NUMBER SIZE", and after it
 * the SIZE bytes that were written. NUMBER is an offset or a length. The folder's own name is ".".
 * A sync is only recorded, since the trace says what would outlast a power cut.
 *
 * CARD_FAIL is "FIRST COUNT ERRNO CALLS", or several with ";" between. From call number FIRST on,
 * counting from 0, COUNT of the calls that CALLS names fail, and are recorded as "failed-CALL".
 * If CALLS also has the word "place", they fail only in the file and at the offset of the first. */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#define REAL(function) ((__typeof__(function) *)dlsym(RTLD_NEXT, #function))

#define MOST_FAILURES 4

static struct failure {
    long first;
    atomic_long left;
    int code;
    const char *calls;
    char place[NAME_MAX + 32];
} failures[MOST_FAILURES];

static const char *folder;
static int trace;
static atomic_long calls;

__attribute__((constructor)) static void set_up(void)
{
    const char *path = getenv("CARD_TRACE");
    const char *plan = getenv("CARD_FAIL");
    static char plans[256];

    folder = getenv("CARD");
    trace = path ? open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644) : -1;
    if (!folder || trace < 0)
        abort();

    snprintf(plans, sizeof(plans), "%s", plan ? plan : "");
    char *rest = plans, *words;
    for (size_t i = 0; i < MOST_FAILURES && (words = strsep(&rest, ";")); i++) {
        failures[i].first = strtol(words, &words, 10);
        failures[i].left = strtol(words, &words, 10);
        failures[i].code = (int)strtol(words, &words, 10);
        failures[i].calls = words;
    }
}

/* NULL if it is not on the card. */
static const char *name_of_path(const char *path)
{
    const size_t length = folder ? strlen(folder) : 0;

    if (!folder || strncmp(path, folder, length) != 0)
        return NULL;
    return path[length] == '/' ? path + length + 1 : path[length] ? NULL : ".";
}

static const char *name_of(int fd, char path[PATH_MAX])
{
    char link[32];

    snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
    const ssize_t length = readlink(link, path, PATH_MAX - 1);
    path[length < 0 ? 0 : length] = '\0';
    return name_of_path(path);
}

static void record(const char *call, const char *name, long long number, const void *bytes,
                   size_t size)
{
    char line[PATH_MAX + 80];
    const int length = snprintf(line, sizeof(line), "%s %s %lld %zu\n", call, name, number, size);
    const struct iovec parts[] = {{line, (size_t)length}, {(void *)bytes, size}};

    if (writev(trace, parts, 2) < 0)
        abort();
}

static bool is_at_place(struct failure *failure, const char *name, long long offset)
{
    char place[sizeof(failure->place)];

    if (!strstr(failure->calls, "place"))
        return true;
    snprintf(place, sizeof(place), "%s %lld", name, offset);
    if (!failure->place[0])
        memcpy(failure->place, place, sizeof(place));
    return strcmp(failure->place, place) == 0;
}

/* Counts the call. `failed_call` is "failed-CALL". */
static bool fails(const char *failed_call, const char *name, long long offset)
{
    const long number = calls++;

    for (struct failure *failure = failures; failure < failures + MOST_FAILURES; failure++) {
        if (failure->left > 0 && number >= failure->first &&
            strstr(failure->calls, strchr(failed_call, '-') + 1) &&
            is_at_place(failure, name, offset)) {
            failure->left--;
            record(failed_call, name, offset, NULL, 0);
            errno = failure->code;
            return true;
        }
    }
    return false;
}

ssize_t pread64(int fd, void *bytes, size_t count, off64_t offset)
{
    char path[PATH_MAX];
    const char *name = name_of(fd, path);

    if (name && fails("failed-read", name, offset))
        return -1;
    if (name)
        record("read", name, offset, NULL, 0);
    return REAL(pread64)(fd, bytes, count, offset);
}

ssize_t pwrite64(int fd, const void *bytes, size_t count, off64_t offset)
{
    char path[PATH_MAX];
    const char *name = name_of(fd, path);

    if (name && fails("failed-write", name, offset))
        return -1;
    if (name)
        record("write", name, offset, bytes, count);
    return REAL(pwrite64)(fd, bytes, count, offset);
}

int ftruncate64(int fd, off64_t length)
{
    char path[PATH_MAX];
    const char *name = name_of(fd, path);

    if (name && fails("failed-truncate", name, length))
        return -1;
    if (name)
        record("truncate", name, length, NULL, 0);
    return REAL(ftruncate64)(fd, length);
}

/* The writes of stdio cannot be intercepted, so such a file is recorded whole when it is synced. */
static void record_content(const char *path, const char *name)
{
    struct stat status;
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    char *bytes = fd >= 0 && fstat(fd, &status) == 0 ? malloc((size_t)status.st_size + 1) : NULL;

    if (!bytes || read(fd, bytes, (size_t)status.st_size) != status.st_size)
        abort();
    record("content", name, 0, bytes, (size_t)status.st_size);
    free(bytes);
    close(fd);
}

int fsync(int fd)
{
    char path[PATH_MAX];
    const char *name = name_of(fd, path);

    if (!name)
        return REAL(fsync)(fd);
    if ((fcntl(fd, F_GETFL) & O_ACCMODE) == O_WRONLY)
        record_content(path, name);
    if (fails("failed-sync", name, 0))
        return -1;
    record("sync", name, 0, NULL, 0);
    return 0;
}

int fdatasync(int fd)
{
    return fsync(fd);
}

int unlink(const char *path)
{
    const int r = REAL(unlink)(path);

    if (r == 0 && name_of_path(path))
        record("unlink", name_of_path(path), 0, NULL, 0);
    return r;
}

/* The new name is recorded as its bytes. */
int rename(const char *from, const char *to)
{
    const char *old_name = name_of_path(from), *new_name = name_of_path(to);
    const int r = REAL(rename)(from, to);

    if (r == 0 && old_name && new_name)
        record("rename", old_name, 0, new_name, strlen(new_name));
    return r;
}
