/* The log as a file: its lock, its connection, and what is done when it is damaged or taken away.
 */
#pragma once

#include <stdint.h>
#include <sys/types.h>

#include "store/db.h"
#include "store/salvage/basis_file.h"
#include "store/write/suspicion.h"

struct db_file {
    const char *path;
    int lock; /* -1 at first */
    struct db *db;
    ino_t inodes[2]; /* of the log and its WAL, when they were opened */
    bool reserved;
    struct basis_file basis;
    struct suspicion suspicion; /* zero it after each commit */
    int64_t rebuilt_us;
    bool rebuilt;        /* since whoever looks at this last cleared it */
    struct error damage; /* says where a stray WAL went, until the log records that */
};

/* Opens it, which it must not be. */
int db_file_open(struct db_file *file, struct error *err);

/* Whether the open files have been deleted or renamed, so that nobody would find what is written.
 */
bool db_file_has_moved(const struct db_file *file);

/* Closes the connection, having copied the WAL into the log if that can be done at once. */
void db_file_close(struct db_file *file);

/* Closes the connection after a failure with this code, and calls db_file_suspect(). */
void db_file_abandon(struct db_file *file, int code, const struct error *fault);

/* Counts the result of an attempt. If that confirms damage, it rebuilds the log and returns true.
 */
bool db_file_suspect(struct db_file *file, struct suspicion *suspicion, int code,
                     const struct error *fault);

/* Closes the connection, and leaves a sound log for the next db_file_open(). */
int db_file_rebuild(struct db_file *file, const char *why, struct error *err);

/* Keeps a few megabytes in LOG-reserve, if there is room, to be given up when the disk is full:
 * SQLite needs room even to delete. */
void db_file_reserve(struct db_file *file);

/* Each is -1 if unknown. These touch only the file system, so any thread may call them. */
int64_t db_file_size(const char *path, const char *suffix);
int64_t db_file_free_bytes(const char *path, int64_t *capacity_bytes);
