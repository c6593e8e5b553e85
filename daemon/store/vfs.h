/* SQLite's way to the files: its own for Unix, with three precautions.
 *
 * - A database that is opened for writing is synced, with its WAL and its folder. Whoever copied
 *   them in may not have done so, and SQLite syncs only what it has written itself.
 * - What a failed sync was to cover is written again before the next (store/unsynced.h).
 * - A connection that has lost the WAL's index (store/wal_index.h) does no more I/O. */
#pragma once

#include <sqlite3.h>
#include <stdbool.h>

/* For sqlite3_open_v2(). */
const char *vfs_name(void);

/* If so, close the connection soon: until then, this process cannot open that file again. */
bool vfs_has_lost_index(sqlite3 *handle);
