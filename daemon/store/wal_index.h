/* Survives a fault in the WAL's index, which SQLite maps into memory from LOG-shm.
 *
 * Where a write() would fail, a store to a mapped page raises SIGBUS. That happens on a full disk
 * whose blocks are smaller than a page, since SQLite allocates only the last byte of each page; on
 * a disk that is failing or unplugged; and when the file is cut short. The handler puts zeroed
 * memory in the index's place, and marks it as lost for each of this process's connections to that
 * file. If they do no more I/O, the files are as a kill would have left them. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* One connection's view of it. */
struct wal_index {
    const char *path; /* of the database */
    atomic_bool lost;
    void **regions;
    size_t region_count, region_bytes;
    struct wal_index *next;
};

/* Call these before the database is opened, and after it is closed. Connections share their
 * mappings, so an index is lost from the start while another of the same path is. */
void wal_index_watch(struct wal_index *index, const char *path);
void wal_index_forget(struct wal_index *index);

/* Call these after a region is mapped, and before all are unmapped. False is a lack of memory. */
bool wal_index_add_region(struct wal_index *index, void *region, size_t bytes);
void wal_index_drop_regions(struct wal_index *index);
