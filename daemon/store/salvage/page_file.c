#include "store/salvage/page_file.h"

#include <fcntl.h>
#include <sqlite3.h>
#include <sys/stat.h>

#include "base/array.h"
#include "store/companion.h"

#define USUAL_PAGE_SIZE 4096
#define WAL_HEADER_BYTES 32
#define FRAME_HEADER_BYTES 24
#define WAL_MAGIC 0x377F0682 /* with the lowest bit set if its checksums are big-endian */

struct wal_frame {
    uint32_t page, index;
};

struct page_file {
    /* Through SQLite's own file layer, since close() would drop the locks of its connections. */
    const char *name;
    sqlite3_file *main;
    int wal;
    uint32_t page_size, page_count;
    struct wal_frame *frames; /* by page, and then by index */
    size_t frame_count;
    bool read_error;
};

struct wal_sum {
    bool big_endian;
    uint32_t first, second;
};

static void add_to_sum(struct wal_sum *sum, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i += 8) {
        const uint32_t a = big_endian(bytes + i, 4), b = big_endian(bytes + i + 4, 4);
        sum->first += (sum->big_endian ? a : __builtin_bswap32(a)) + sum->second;
        sum->second += (sum->big_endian ? b : __builtin_bswap32(b)) + sum->first;
    }
}

static bool sum_is(const struct wal_sum *sum, const uint8_t *stored)
{
    return sum->first == big_endian(stored, 4) && sum->second == big_endian(stored + 4, 4);
}

static off_t frame_offset(const struct page_file *file, size_t index)
{
    return WAL_HEADER_BYTES + (off_t)index * (FRAME_HEADER_BYTES + file->page_size);
}

static bool read_wal(struct page_file *file, void *bytes, size_t size, off_t offset)
{
    const ssize_t got = pread(file->wal, bytes, size, offset);

    file->read_error |= got < 0;
    return got == (ssize_t)size;
}

static int compare_frames(const void *left, const void *right)
{
    const struct wal_frame *a = left, *b = right;

    if (a->page != b->page)
        return a->page < b->page ? -1 : 1;
    return a->index < b->index ? -1 : 1;
}

/* As for SQLite, the WAL ends at the first frame that fails its checksum. */
static int index_wal(struct page_file *file, uint32_t commits, struct error *err)
{
    const size_t frame_size = FRAME_HEADER_BYTES + file->page_size;
    uint8_t header[WAL_HEADER_BYTES];
    size_t count = 0;

    if (file->wal < 0 || !read_wal(file, header, sizeof(header), 0) ||
        (big_endian(header, 4) & ~1U) != WAL_MAGIC || big_endian(header + 8, 4) != file->page_size)
        return 0;
    struct wal_sum sum = {.big_endian = header[3] & 1};
    add_to_sum(&sum, header, 24);
    AUTO_FREE uint8_t *bytes = malloc(frame_size);
    if (!bytes)
        return error_no_memory(err);

    while (commits > 0 && read_wal(file, bytes, frame_size, frame_offset(file, count))) {
        add_to_sum(&sum, bytes, 8);
        add_to_sum(&sum, bytes + FRAME_HEADER_BYTES, file->page_size);
        if (memcmp(bytes + 8, header + 16, 8) != 0 || !sum_is(&sum, bytes + 16))
            break;
        struct wal_frame *frame = ARRAY_ADD(file->frames, count);
        if (!frame)
            return error_no_memory(err);
        *frame = (struct wal_frame){big_endian(bytes, 4), (uint32_t)(count - 1)};
        if (big_endian(bytes + 4, 4) != 0) {
            file->page_count = big_endian(bytes + 4, 4);
            file->frame_count = count;
            commits--;
        }
    }
    if (file->frames)
        qsort(file->frames, file->frame_count, sizeof(*file->frames), compare_frames);
    return 0;
}

static bool read_main(struct page_file *file, void *bytes, uint32_t size, int64_t offset)
{
    const int code = file->main->pMethods->xRead(file->main, bytes, (int)size, offset);

    file->read_error |= code != SQLITE_OK && code != SQLITE_IOERR_SHORT_READ;
    return code == SQLITE_OK;
}

static uint32_t read_page_size(struct page_file *file)
{
    uint8_t header[18];

    if (!read_main(file, header, sizeof(header), 0) || memcmp(header, "SQLite", 6) != 0)
        return USUAL_PAGE_SIZE;
    const uint32_t stored = big_endian(header + 16, 2), size = stored == 1 ? 65536 : stored;
    return size >= 512 && (size & (size - 1)) == 0 ? size : USUAL_PAGE_SIZE;
}

static int open_main(struct page_file *file, const char *path, struct error *err)
{
    sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);
    struct stat status;
    int flags;

    if (stat(path, &status) < 0 || faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) < 0)
        return error_errno(err, -errno, "cannot read %s", path);
    if (!S_ISREG(status.st_mode))
        return error_set(err, -EINVAL, "%s is no regular file", path);

    file->name = sqlite3_create_filename(companion(path, "").text, "", "", 0, NULL);
    file->main = vfs ? calloc(1, (size_t)vfs->szOsFile) : NULL;
    if (!file->name || !file->main)
        return error_no_memory(err);
    if (vfs->xOpen(vfs, file->name, file->main, SQLITE_OPEN_MAIN_DB | SQLITE_OPEN_READONLY,
                   &flags) != SQLITE_OK)
        return error_errno(err, -errno, "cannot read %s", path);

    file->page_size = read_page_size(file);
    file->page_count = (uint32_t)MIN(status.st_size / file->page_size, UINT32_MAX);
    return 0;
}

int page_file_open(const char *path, uint32_t wal_commits, struct page_file **file,
                   struct error *err)
{
    AUTO_PAGE_FILE struct page_file *opened = calloc(1, sizeof(*opened));
    if (!opened)
        return error_no_memory(err);

    const struct companion_path wal = companion(path, "-wal");
    opened->wal = open(wal.text, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (opened->wal < 0 && errno != ENOENT && errno != ENOTDIR)
        return error_errno(err, -errno, "cannot read %s", wal.text);

    int r = open_main(opened, path, err);
    if (r >= 0)
        r = index_wal(opened, wal_commits, err);
    if (r < 0)
        return r;
    *file = TAKE(opened);
    return 0;
}

void page_file_close(struct page_file *file)
{
    if (file->main && file->main->pMethods)
        file->main->pMethods->xClose(file->main);
    sqlite3_free_filename(file->name);
    close_cleanup(&file->wal);
    free(file->main);
    free(file->frames);
    free(file);
}

uint32_t page_file_page_size(const struct page_file *file)
{
    return file->page_size;
}

uint32_t page_file_page_count(const struct page_file *file)
{
    return file->page_count;
}

bool page_file_uses_wal(const struct page_file *file)
{
    return file->frame_count > 0;
}

bool page_file_had_read_error(const struct page_file *file)
{
    return file->read_error;
}

/* NULL if the WAL does not have the page. */
static const struct wal_frame *newest_frame(const struct page_file *file, uint32_t number)
{
    size_t low = 0, high = file->frame_count;

    while (low < high) {
        const size_t middle = low + (high - low) / 2;
        if (file->frames[middle].page <= number)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 && file->frames[low - 1].page == number ? &file->frames[low - 1] : NULL;
}

bool page_file_read(struct page_file *file, uint32_t number, uint8_t *bytes)
{
    if (number == 0 || number > file->page_count)
        return false;

    const struct wal_frame *frame = newest_frame(file, number);
    if (frame)
        return read_wal(file, bytes, file->page_size,
                        frame_offset(file, frame->index) + FRAME_HEADER_BYTES);
    return read_main(file, bytes, file->page_size, (int64_t)(number - 1) * file->page_size);
}
