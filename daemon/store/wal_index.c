#include "store/wal_index.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

#include "base/macros.h"

/* The handler may take the lock, because no holder of it touches an index. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct wal_index *watched;
static struct sigaction earlier_action;

static const struct wal_index *find_by_address(const void *address)
{
    for (const struct wal_index *index = watched; index; index = index->next)
        for (size_t i = 0; i < index->region_count; i++)
            if ((uintptr_t)address - (uintptr_t)index->regions[i] < index->region_bytes)
                return index;
    return NULL;
}

/* A memory page may be larger than a region. SQLite then maps whole pages. */
static bool replace_region(char *region, size_t bytes)
{
    const size_t into_page = (uintptr_t)region % (size_t)getpagesize();

    return mmap(region - into_page, into_page + bytes, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) != MAP_FAILED;
}

static bool lose(const char *path)
{
    /* All are marked first, so that no other thread acts on the zeros. */
    for (struct wal_index *index = watched; index; index = index->next)
        if (strcmp(index->path, path) == 0)
            index->lost = true;
    for (const struct wal_index *index = watched; index; index = index->next)
        for (size_t i = 0; index->lost && i < index->region_count; i++)
            if (!replace_region(index->regions[i], index->region_bytes))
                return false;
    return true;
}

static void on_bus_error(int number, siginfo_t *info, void *context)
{
    const int saved_errno = errno;
    const bool is_fault = info->si_code > 0;
    bool survived = false;
    (void)context;

    if (is_fault) {
        pthread_mutex_lock(&lock);
        const struct wal_index *index = find_by_address(info->si_addr);
        survived = index && lose(index->path);
        pthread_mutex_unlock(&lock);
    }
    /* A fault comes again by itself when this returns. */
    if (!survived)
        sigaction(number, &earlier_action, NULL);
    if (!is_fault)
        raise(number);
    errno = saved_errno;
}

static void install_handler(void)
{
    const struct sigaction action = {.sa_sigaction = on_bus_error, .sa_flags = SA_SIGINFO};

    sigaction(SIGBUS, &action, &earlier_action);
}

void wal_index_watch(struct wal_index *index, const char *path)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, install_handler);
    pthread_mutex_lock(&lock);
    *index = (struct wal_index){.path = path, .next = watched};
    for (const struct wal_index *other = watched; other; other = other->next)
        if (other->lost && strcmp(other->path, path) == 0)
            index->lost = true;
    watched = index;
    pthread_mutex_unlock(&lock);
}

void wal_index_forget(struct wal_index *index)
{
    pthread_mutex_lock(&lock);
    struct wal_index **link = &watched;
    while (*link != index)
        link = &(*link)->next;
    *link = index->next;
    pthread_mutex_unlock(&lock);
    free(index->regions);
}

bool wal_index_add_region(struct wal_index *index, void *region, size_t bytes)
{
    pthread_mutex_lock(&lock);
    void **grown = reallocarray(index->regions, index->region_count + 1, sizeof(*grown));
    if (grown) {
        grown[index->region_count++] = region;
        index->regions = grown;
        index->region_bytes = bytes;
    }
    pthread_mutex_unlock(&lock);
    return grown != NULL;
}

void wal_index_drop_regions(struct wal_index *index)
{
    pthread_mutex_lock(&lock);
    index->region_count = 0;
    pthread_mutex_unlock(&lock);
}
