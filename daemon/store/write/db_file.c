#include "store/write/db_file.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>

#include "base/clock.h"
#include "base/text.h"
#include "store/lock.h"
#include "store/restore.h"
#include "store/sql.h"

/* A card that ruins every new log must not fill up with them. */
#define SET_ASIDE_EVERY_US (600 * US_PER_S)

/* Twice what the WAL reaches between checkpoints. */
#define RESERVE_BYTES INT64_C(8000000)

struct companion_path {
    char text[PATH_MAX + 48];
};

/* SQLite puts its other files beside the log's real path, not beside a link to it. */
static struct companion_path companion(const char *path, const char *suffix)
{
    struct companion_path result;

    if (!realpath(path, result.text))
        text_copy(result.text, PATH_MAX, path);
    text_append(result.text, sizeof(result.text), "%s", suffix);
    return result;
}

static ino_t inode_of(const char *path, const char *suffix)
{
    struct stat status;

    return stat(companion(path, suffix).text, &status) == 0 ? status.st_ino : 0;
}

int db_file_open(struct db_file *file, struct error *err)
{
    int r = lock_take(file->path, &file->lock, err);
    if (r >= 0 && (r = restore_finish(file->path, err)) >= 0)
        r = db_open_writing(file->path, &file->db, err);
    if (r < 0)
        return r;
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

static void set_aside(struct db_file *file, const struct error *fault)
{
    /* The log goes last: while it is in place, the next start would find it damaged again. */
    static const char *const suffixes[] = {"-shm", "-wal", ""};
    const struct companion_path log = companion(file->path, "");
    time_t now = time(NULL);
    struct companion_path kept;
    char stamp[20];
    struct tm parts;

    /* A board that always boots at the same time must not overwrite what it set aside before. */
    do {
        strftime(stamp, sizeof(stamp), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &parts));
        snprintf(kept.text, sizeof(kept.text), "%.*s.damaged-%s", PATH_MAX, log.text, stamp);
        now++;
    } while (access(kept.text, F_OK) == 0);

    for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++) {
        struct companion_path from = log, to = kept;

        text_append(from.text, sizeof(from.text), "%s", suffixes[i]);
        text_append(to.text, sizeof(to.text), "%s", suffixes[i]);
        if (rename(from.text, to.text) < 0 && errno != ENOENT)
            return;
    }
    error_write(&file->damage,
                "the log was damaged (%s); it is kept as %s, and a new one was begun", fault->text,
                kept.text);
    file->set_aside_us = clock_now_us();
    file->damage_seen = 0;
}

void db_file_abandon(struct db_file *file, int code, const struct error *fault)
{
    if (code == -ENOSPC) {
        unlink(companion(file->path, "-reserve").text);
        file->reserved = false;
    }
    /* Emptying the WAL may free enough to go on with. */
    if (code == -ENOSPC && file->db) {
        db_rollback(file->db);
        db_file_close(file);
    }
    db_close(TAKE(file->db));
    file->damage_seen = code == -EUCLEAN ? file->damage_seen + 1 : 0;
    if (file->damage_seen >= 2 &&
        (file->set_aside_us == 0 || clock_now_us() - file->set_aside_us > SET_ASIDE_EVERY_US))
        set_aside(file, fault);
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
