/* The log as a file: its lock, its connection, and what is done when it is damaged or taken away.
 */
#pragma once

#include <stdint.h>
#include <sys/types.h>

#include "store/db.h"

struct db_file {
    const char *path;
    int lock; /* -1 at first */
    struct db *db;
    ino_t inodes[2]; /* of the log and its WAL, when they were opened */
    bool reserved;
    unsigned damage_seen;
    int64_t set_aside_us;
    struct error damage; /* says where a damaged log went, until the new one records that */
};

/* Opens it, which it must not be. */
int db_file_open(struct db_file *file, struct error *err);

/* Whether the open files have been deleted or renamed, so that nobody would find what is written.
 */
bool db_file_has_moved(const struct db_file *file);

/* Closes the connection, having copied the WAL into the log if that can be done at once. */
void db_file_close(struct db_file *file);

/* Closes the connection after a failure with this code. Damage that is seen twice running makes it
 * set the files aside, so that the next db_file_open() starts a new log. */
void db_file_abandon(struct db_file *file, int code, const struct error *fault);

/* Keeps a few megabytes in LOG-reserve, if there is room, to be given up when the disk is full:
 * SQLite needs room even to delete. */
void db_file_reserve(struct db_file *file);

/* Each is -1 if unknown. These touch only the file system, so any thread may call them. */
int64_t db_file_size(const char *path, const char *suffix);
int64_t db_file_free_bytes(const char *path, int64_t *capacity_bytes);
