/* Counts what the program holds on the heap. The file that SHIM_HEAP names always has the number
 * of blocks and then of bytes, as two int64_t. Not for a sanitizer's build, which has its own
 * allocator. */
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void *__libc_memalign(size_t alignment, size_t size);
void __libc_free(void *block);

/* NULL until the file is mapped, so the counts are good only for their differences. */
static struct heap_counts {
    _Atomic int64_t blocks, bytes;
} * counts;

__attribute__((constructor)) static void map_counts(void)
{
    const char *path = getenv("SHIM_HEAP");
    int fd = path ? open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600) : -1;
    if (fd < 0 || ftruncate(fd, sizeof(*counts)) < 0)
        abort();
    void *mapped = mmap(NULL, sizeof(*counts), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (mapped == MAP_FAILED)
        abort();
    close(fd);
    counts = mapped;
}

static void *tally(void *block, int64_t sign)
{
    if (block && counts) {
        counts->blocks += sign;
        counts->bytes += sign * (int64_t)malloc_usable_size(block);
    }
    return block;
}

void *malloc(size_t size)
{
    return tally(__libc_malloc(size), 1);
}

void *calloc(size_t count, size_t size)
{
    return tally(__libc_calloc(count, size), 1);
}

void *realloc(void *block, size_t size)
{
    void *moved = __libc_realloc(tally(block, -1), size);
    tally(moved || size == 0 ? moved : block, 1);
    return moved;
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return tally(__libc_memalign(alignment, size), 1);
}

int posix_memalign(void **block, size_t alignment, size_t size)
{
    *block = aligned_alloc(alignment, size);
    return *block ? 0 : ENOMEM;
}

void free(void *block)
{
    __libc_free(tally(block, -1));
}
