#include "store/salvage/table_walk.h"

#include <string.h>

#define MAX_DEPTH 20
#define MAX_RECORD_BYTES 1000000
#define FILE_HEADER_BYTES 100

struct walker {
    struct page_file *file;
    struct table_walk *walk;
    uint32_t page_size;
    uint64_t reads_left; /* ends a walk round a loop of pages */
    uint8_t *spill;      /* a record that is longer than its cell, and then room for a page */
    struct table_row row;
};

struct page {
    const uint8_t *bytes, *header, *pointers;
    uint32_t cell_count;
    bool leaf;
};

/* The keys that a page may hold, as its parents have it. */
struct key_range {
    struct row_key least, most;
};

static bool is_before(struct row_key a, struct row_key b)
{
    return a.first < b.first || (a.first == b.first && a.second < b.second);
}

static bool read_page(struct walker *walker, uint32_t number, uint8_t *bytes)
{
    if (walker->reads_left == 0)
        return false;
    walker->reads_left--;
    return page_file_read(walker->file, number, bytes);
}

/* How much of a record is in its cell. */
static size_t local_size(const struct walker *walker, size_t size)
{
    const size_t usable = walker->page_size, least = (usable - 12) * 32 / 255 - 23;
    const size_t most = walker->walk->without_rowid ? (usable - 12) * 64 / 255 - 23 : usable - 35;

    if (size <= most)
        return size;
    const size_t rest = least + (size - least) % (usable - 4);
    return rest <= most ? rest : least;
}

static bool gather(struct walker *walker, const uint8_t *cell, size_t local, size_t size)
{
    uint8_t *page = walker->spill + MAX_RECORD_BYTES;
    uint32_t next = big_endian(cell + local, 4);

    memcpy(walker->spill, cell, local);
    for (size_t have = local, more; have < size; have += more) {
        if (!read_page(walker, next, page))
            return false;
        more = MIN(size - have, walker->page_size - 4);
        memcpy(walker->spill + have, page + 4, more);
        next = big_endian(page, 4);
    }
    return next == 0;
}

static bool has_rows(const struct walker *walker, const struct page *page)
{
    return page->leaf || walker->walk->without_rowid;
}

/* Fills walker->row, if the page has rows, and *child, if it has children. */
static bool read_cell(struct walker *walker, const struct page *page, uint32_t index,
                      uint32_t *child)
{
    const uint8_t *end = page->bytes + walker->page_size;
    const size_t offset = big_endian(page->pointers + 2 * (size_t)index, 2);
    uint64_t size, rowid = 0;

    if (offset + 4 > walker->page_size ||
        page->bytes + offset < page->pointers + 2 * (size_t)page->cell_count)
        return false;
    const uint8_t *at = page->bytes + offset;
    *child = page->leaf ? 0 : big_endian(at, 4);
    at += page->leaf ? 0 : 4;
    if (!has_rows(walker, page))
        return true;

    if (!varint_take(&at, end, &size) || size > MAX_RECORD_BYTES ||
        (!walker->walk->without_rowid && !varint_take(&at, end, &rowid)))
        return false;
    const size_t local = local_size(walker, (size_t)size);
    if (local + (local < size ? 4 : 0) > (size_t)(end - at) ||
        (local < size && !gather(walker, at, local, (size_t)size)))
        return false;
    walker->row.rowid = (int64_t)rowid;
    return table_row_decode(local < size ? walker->spill : at, (size_t)size, &walker->row);
}

static bool key_of(const struct table_row *row, struct row_key *key)
{
    return table_row_integer(row, 0, &key->first) && table_row_integer(row, 1, &key->second);
}

static bool is_sound(struct walker *walker, struct page *page, struct key_range range)
{
    const bool index = walker->walk->without_rowid;
    uint32_t child;

    page->leaf = page->header[0] == (index ? INDEX_LEAF : TABLE_LEAF);
    page->cell_count = big_endian(page->header + 3, 2);
    page->pointers = page->header + (page->leaf ? 8 : 12);
    if ((!page->leaf && page->header[0] != (index ? INDEX_INTERIOR : TABLE_INTERIOR)) ||
        (size_t)(page->pointers - page->bytes) + 2 * (size_t)page->cell_count > walker->page_size)
        return false;

    for (uint32_t i = 0; i < page->cell_count; i++) {
        struct row_key key;

        if (!read_cell(walker, page, i, &child))
            return false;
        if (!walker->walk->from)
            continue;
        if (!key_of(&walker->row, &key) || is_before(key, range.least) ||
            is_before(range.most, key))
            return false;
        range.least = key;
    }
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): MAX_DEPTH bounds it */
static int walk_page(struct walker *walker, uint32_t number, struct key_range range, int depth,
                     struct error *err)
{
    struct table_walk *walk = walker->walk;
    AUTO_FREE uint8_t *bytes = malloc(walker->page_size);
    if (!bytes)
        return error_no_memory(err);

    struct page page = {.bytes = bytes, .header = bytes + (number == 1 ? FILE_HEADER_BYTES : 0)};
    if (depth == MAX_DEPTH || !read_page(walker, number, bytes) ||
        !is_sound(walker, &page, range) || (depth > 0 && page.cell_count == 0)) {
        walk->lost_pages++;
        return 0;
    }

    int r = 0;
    for (uint32_t i = 0; r == 0 && i < page.cell_count; i++) {
        struct key_range left = range;
        uint32_t child = 0;
        bool readable = read_cell(walker, &page, i, &child);

        if (readable && walk->from && key_of(&walker->row, &left.most)) {
            range.least = left.most;
            if (is_before(left.most, *walk->from))
                continue;
        }
        if (readable && !page.leaf) {
            r = walk_page(walker, child, left, depth + 1, err);
            readable = read_cell(walker, &page, i, &child);
        }
        walk->lost_pages += !readable;
        if (r == 0 && readable && has_rows(walker, &page))
            r = walk->take(walk, &walker->row, err);
    }
    if (r != 0 || page.leaf)
        return r;
    return walk_page(walker, big_endian(page.header + 8, 4), range, depth + 1, err);
}

int table_walk_run(struct page_file *file, uint32_t root_page, struct table_walk *walk,
                   struct error *err)
{
    const uint32_t page_size = page_file_page_size(file);
    /* Memory is taken up only as far as a record reaches. */
    AUTO_FREE uint8_t *spill = malloc(MAX_RECORD_BYTES + page_size);
    if (!spill)
        return error_no_memory(err);

    struct walker walker = {.file = file,
                            .walk = walk,
                            .page_size = page_size,
                            /* The rest of a long record is read up to three times. */
                            .reads_left = 3 * (uint64_t)page_file_page_count(file),
                            .spill = spill};
    const struct key_range all = {{INT64_MIN, INT64_MIN}, {INT64_MAX, INT64_MAX}};
    return walk_page(&walker, root_page, all, 0, err);
}
