#include "store/unsynced.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>

#include "base/macros.h"

/* It outlives the connection, which is closed after any failure. */
struct failed_sync {
    struct failed_sync *next;
    struct unsynced unsynced;
    char path[];
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct failed_sync *failed_syncs;

static int add_range(struct unsynced *unsynced, int64_t start, int64_t end)
{
    struct byte_range *last = unsynced->count ? &unsynced->ranges[unsynced->count - 1] : NULL;

    if (last && start >= last->start && start <= last->end) {
        last->end = MAX(last->end, end);
        return SQLITE_OK;
    }
    if (unsynced->count == unsynced->capacity) {
        const size_t capacity = MAX(2 * unsynced->capacity, 16);
        struct byte_range *grown = reallocarray(unsynced->ranges, capacity, sizeof(*grown));
        if (!grown)
            return SQLITE_IOERR_NOMEM;
        unsynced->ranges = grown;
        unsynced->capacity = capacity;
    }
    unsynced->ranges[unsynced->count++] = (struct byte_range){start, end};
    return SQLITE_OK;
}

int unsynced_write(struct unsynced *unsynced, sqlite3_file *file, const void *bytes, int count,
                   int64_t offset)
{
    const int code = add_range(unsynced, offset, offset + count);

    return code == SQLITE_OK ? file->pMethods->xWrite(file, bytes, count, offset) : code;
}

void unsynced_free(struct unsynced *unsynced)
{
    free(unsynced->ranges);
}

/* It changes no byte, so it is harmless if the file has been replaced since. */
static int write_again(const struct unsynced *unsynced, sqlite3_file *file)
{
    sqlite3_int64 size = 0;
    char bytes[4096];

    int code = file->pMethods->xFileSize(file, &size);
    for (size_t i = 0; i < unsynced->count; i++) {
        const int64_t end = MIN(unsynced->ranges[i].end, size);

        for (int64_t at = unsynced->ranges[i].start; code == SQLITE_OK && at < end;
             at += (int64_t)sizeof(bytes)) {
            const int count = (int)MIN(end - at, (int64_t)sizeof(bytes));

            code = file->pMethods->xRead(file, bytes, count, at);
            if (code == SQLITE_OK)
                code = file->pMethods->xWrite(file, bytes, count, at);
        }
    }
    /* Not the read's own code, which SQLite would take for damage. */
    return code == SQLITE_OK ? code : SQLITE_IOERR_FSYNC;
}

static struct failed_sync *take_failure(const char *path)
{
    pthread_mutex_lock(&lock);
    struct failed_sync **link = &failed_syncs;
    while (*link && strcmp((*link)->path, path) != 0)
        link = &(*link)->next;
    struct failed_sync *failure = *link;
    if (failure)
        *link = failure->next;
    pthread_mutex_unlock(&lock);
    return failure;
}

static int compare_starts(const void *a, const void *b)
{
    const struct byte_range *first = a, *second = b;

    return (first->start > second->start) - (first->start < second->start);
}

/* Joins ranges that meet, so that trying the same writes again and again adds nothing. */
static void compact(struct unsynced *unsynced)
{
    const size_t count = unsynced->count;

    if (count > 0)
        qsort(unsynced->ranges, count, sizeof(unsynced->ranges[0]), compare_starts);
    unsynced->count = 0;
    for (size_t i = 0; i < count; i++)
        add_range(unsynced, unsynced->ranges[i].start, unsynced->ranges[i].end);
}

/* Takes `failure`, which may be NULL. */
static void keep_failure(struct failed_sync *failure, const char *path, const struct unsynced *more)
{
    const size_t path_size = strlen(path) + 1;

    if (!failure && (failure = calloc(1, sizeof(*failure) + path_size)))
        memcpy(failure->path, path, path_size);
    if (!failure)
        return;
    for (size_t i = 0; i < more->count; i++)
        add_range(&failure->unsynced, more->ranges[i].start, more->ranges[i].end);
    compact(&failure->unsynced);

    pthread_mutex_lock(&lock);
    failure->next = failed_syncs;
    failed_syncs = failure;
    pthread_mutex_unlock(&lock);
}

int unsynced_sync(struct unsynced *unsynced, sqlite3_file *file, const char *path, int flags)
{
    struct failed_sync *failure = take_failure(path);

    int code = failure ? write_again(&failure->unsynced, file) : SQLITE_OK;
    if (code == SQLITE_OK)
        code = file->pMethods->xSync(file, flags);

    const int saved_errno = errno;
    if (code != SQLITE_OK) {
        keep_failure(failure, path, unsynced);
    } else if (failure) {
        unsynced_free(&failure->unsynced);
        free(failure);
    }
    unsynced->count = 0;
    errno = saved_errno;
    return code;
}
