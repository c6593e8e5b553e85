/* Reads a table's rows from its pages, in order, and goes round the pages that are damaged. SQLite
 * stops at the first of those, and Debian 12's has no recovery library.
 *
 * A page with any fault is left out whole, since a sector that was lost may end within a value. A
 * page that only points to others takes those with it. */
#pragma once

#include "store/salvage/page_file.h"
#include "store/salvage/table_row.h"

/* The first byte of a page's header. A table WITHOUT ROWID is stored as an index. */
enum page_type {
    INDEX_INTERIOR = 2,
    TABLE_INTERIOR = 5,
    INDEX_LEAF = 10,
    TABLE_LEAF = 13,
};

struct row_key {
    int64_t first, second;
};

struct table_walk {
    bool without_rowid;
    /* Only for a table WITHOUT ROWID whose key starts with two integers: the rows from this key on
     * are read, and a page is also damaged if its keys are out of order. */
    const struct row_key *from;
    /* Returns 1 to end the walk, which then returns 1. */
    int (*take)(struct table_walk *walk, const struct table_row *row, struct error *err);
    void *context;
    size_t lost_pages; /* rises between the rows on either side of the damage */
};

int table_walk_run(struct page_file *file, uint32_t root_page, struct table_walk *walk,
                   struct error *err);
