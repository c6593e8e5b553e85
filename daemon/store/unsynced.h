/* Makes a sync cover the writes that an earlier one failed to.
 *
 * After a failed sync Linux keeps the pages in its cache, but never writes them, and the next sync
 * succeeds. SQLite would find a failed commit there and build on it, though the card has a gap in
 * its place. So those bytes are written again first, by whichever connection next syncs the file.
 */
#pragma once

#include <sqlite3.h>
#include <stddef.h>
#include <stdint.h>

/* What has been written to one open file since its last sync. It starts zeroed. */
struct unsynced {
    struct byte_range {
        int64_t start, end;
    } * ranges;
    size_t count, capacity;
};

/* xWrite and xSync, with SQLite's result codes. */
int unsynced_write(struct unsynced *unsynced, sqlite3_file *file, const void *bytes, int count,
                   int64_t offset);
int unsynced_sync(struct unsynced *unsynced, sqlite3_file *file, const char *path, int flags);

void unsynced_free(struct unsynced *unsynced);
