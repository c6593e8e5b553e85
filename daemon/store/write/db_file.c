#include "store/write/db_file.h"

#include <fcntl.h>
#include <libgen.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "base/clock.h"
#include "base/log.h"
#include "store/companion.h"
#include "store/lock.h"
#include "store/restore.h"
#include "store/salvage/inspect.h"
#include "store/salvage/rebuild.h"
#include "store/sql.h"

/* A card that ruins every new log must not fill up with them. */
#define REBUILD_EVERY_US (600 * US_PER_S)

/* Twice what the WAL reaches between checkpoints. */
#define RESERVE_BYTES INT64_C(8000000)

static ino_t inode_of(const char *path, const char *suffix)
{
    struct stat status;

    return stat(companion(path, suffix).text, &status) == 0 ? status.st_ino : 0;
}

/* Its commits would be laid over pages that they were never meant for. */
static int set_wal_aside(struct db_file *file, struct error *err)
{
    static const char *const suffixes[] = {"-shm", "-wal", BASIS_SUFFIX, NULL};
    const struct companion_path kept = companion_unused(file->path, "damaged");

    const int r = companion_move(file->path, kept.text, suffixes, err);
    if (r >= 0)
        error_write(
            &file->damage,
            "an older copy of the log was put beside the WAL of the log before it; the WAL "
            "is kept as %s-wal, and the copy is in use; `plumbctl restore` does this safely",
            kept.text);
    return r;
}

int db_file_open(struct db_file *file, struct error *err)
{
    int r = lock_take(file->path, &file->lock, err);
    if (r >= 0)
        r = restore_finish(file->path, err);
    if (r >= 0)
        r = rebuild_put_in_place(file->path, err);
    file->rebuilt |= r > 0;
    if (r >= 0)
        r = inspect_database(file->path, err);
    if (r == INSPECT_STRAY_WAL)
        r = set_wal_aside(file, err);
    if (r >= 0)
        r = db_open_writing(file->path, &file->db, err);
    if (r < 0)
        return r;
    basis_file_watch(&file->basis, file->db);
    file->inodes[0] = inode_of(file->path, "");
    file->inodes[1] = inode_of(file->path, "-wal");
    return 0;
}

bool db_file_has_moved(const struct db_file *file)
{
    return file->inodes[0] != inode_of(file->path, "") ||
           file->inodes[1] != inode_of(file->path, "-wal");
}

void db_file_close(struct db_file *file)
{
    if (file->db)
        sqlite3_wal_checkpoint_v2(sql_handle(file->db), NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL,
                                  NULL);
    db_close(TAKE(file->db));
}

static void give_up_reserve(struct db_file *file)
{
    unlink(companion(file->path, "-reserve").text);
    file->reserved = false;
}

int db_file_rebuild(struct db_file *file, const char *why, struct error *err)
{
    db_close(TAKE(file->db));
    give_up_reserve(file);

    const int r = rebuild_write(file->path, why, err);
    if (r < 0)
        return error_prefix(err, r, "cannot rebuild the damaged log %s", file->path);
    file->rebuilt_us = clock_now_us();
    return 0;
}

bool db_file_suspect(struct db_file *file, struct suspicion *suspicion, int code,
                     const struct error *fault)
{
    const int64_t now_us = clock_now_us();
    struct error err;

    if (!suspicion_add(suspicion, code, file->path, now_us) ||
        (file->rebuilt_us != 0 && now_us - file->rebuilt_us < REBUILD_EVERY_US))
        return false;
    *suspicion = (struct suspicion){0};
    if (db_file_rebuild(file, fault->text, &err) >= 0)
        return true;
    /* An attempt may write much, so the next one waits a minute. */
    file->rebuilt_us = now_us - REBUILD_EVERY_US + 60 * US_PER_S;
    log_error("%s", err.text);
    return false;
}

void db_file_abandon(struct db_file *file, int code, const struct error *fault)
{
    if (code == -ENOSPC)
        give_up_reserve(file);
    /* Emptying the WAL may free enough to go on with. */
    if (code == -ENOSPC && file->db) {
        db_rollback(file->db);
        db_file_close(file);
    }
    db_close(TAKE(file->db));
    db_file_suspect(file, &file->suspicion, code, fault);
}

void db_file_reserve(struct db_file *file)
{
    int64_t capacity_bytes;

    if (file->reserved || db_file_free_bytes(file->path, &capacity_bytes) < 2 * RESERVE_BYTES)
        return;
    AUTO_CLOSE int fd = open(companion(file->path, "-reserve").text,
                             O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0640);
    file->reserved = fd >= 0 && posix_fallocate(fd, 0, RESERVE_BYTES) == 0;
}

int64_t db_file_size(const char *path, const char *suffix)
{
    struct stat status;

    return stat(companion(path, suffix).text, &status) == 0 ? status.st_size : -1;
}

int64_t db_file_free_bytes(const char *path, int64_t *capacity_bytes)
{
    struct companion_path log = companion(path, "");
    struct statvfs volume;

    *capacity_bytes = -1;
    if (statvfs(dirname(log.text), &volume) < 0)
        return -1;
    *capacity_bytes = (int64_t)volume.f_blocks * (int64_t)volume.f_frsize;
    return (int64_t)volume.f_bavail * (int64_t)volume.f_frsize;
}
