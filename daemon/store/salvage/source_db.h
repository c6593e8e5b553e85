/* A plumbd database that may be damaged anywhere, opened to take out what is readable. */
#pragma once

#include "store/db.h"
#include "store/salvage/table_walk.h"

struct source_db {
    struct page_file *file;
    uint8_t header[100]; /* zeros if it cannot be read */
    struct db *basis;    /* the file of basis_file.h; NULL if there is none, or it is another's */
    /* How many tables, indexes and views are not as the basis has them, though SQL has not been
     * used to change them. */
    size_t altered;
    struct source_table *tables;
    size_t table_count;
};

/* Where the header has these, each as four bytes. */
#define HEADER_SCHEMA_VERSION 40
#define HEADER_USER_VERSION 60
#define HEADER_APPLICATION_ID 68

/* Fails only if the file cannot be opened. `wal_commits` is as for page_file_open(). */
int source_db_open(const char *path, uint32_t wal_commits, struct source_db **source,
                   struct error *err);
void source_db_close(struct source_db *source);

/* By its name in the present format. 0 if it has no such table, or none that can be found. */
uint32_t source_db_root_page(const struct source_db *source, const char *table);

/* A table that cannot be found counts as a lost page. */
int source_db_walk(struct source_db *source, const char *table, struct table_walk *walk,
                   struct error *err);

DEFINE_CLEANUP(struct source_db *, source_db_close)
#define AUTO_SOURCE_DB CLEANUP(source_db_close_cleanup)
