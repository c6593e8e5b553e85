#include "store/restore.h"

#include <fcntl.h>
#include <libgen.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <time.h>

#include "base/atomic_file.h"
#include "base/number.h"
#include "base/text.h"
#include "store/read/backup.h"
#include "store/sql.h"
#include "store/tables/events.h"

#define READY_SUFFIX "-restoring"
#define NEW_MODE 0640 /* as the service would make it */
#define MAX_LINKS 16

/* The database goes first, so that no reader can open it and make another WAL. */
static const char *const suffixes[] = {"", "-wal", "-shm", "-journal", "-basis"};

struct file_name {
    char text[PATH_MAX + 48];
};

static struct file_name suffixed(const char *path, const char *suffix)
{
    struct file_name name;

    snprintf(name.text, sizeof(name.text), "%s%s", path, suffix);
    return name;
}

/* Not realpath(), which fails while a link's target has been moved away. */
static struct file_name follow_links(const char *path)
{
    struct file_name name = suffixed(path, "");
    char target[PATH_MAX];
    ssize_t size;

    for (int i = 0; i < MAX_LINKS && (size = readlink(name.text, target, PATH_MAX - 1)) > 0; i++) {
        target[size] = '\0';
        const struct file_name folder = suffixed(dirname(name.text), "/");
        name = suffixed(target[0] == '/' ? "" : folder.text, target);
    }
    return name;
}

static bool exists(const char *path, const char *suffix)
{
    struct stat ignored;

    return lstat(suffixed(path, suffix).text, &ignored) == 0;
}

/* The time is that of the copy, so whoever finishes the restore comes to the same name. */
static struct file_name kept_name(const char *database, time_t copied)
{
    char suffix[48];
    struct tm parts;

    strftime(suffix, sizeof(suffix), ".replaced-%Y%m%dT%H%M%SZ", gmtime_r(&copied, &parts));
    return suffixed(database, suffix);
}

static int move(const char *from, const char *to, struct error *err)
{
    const int r = atomic_file_rename_new(from, to);

    return r < 0 ? error_errno(err, r, "cannot rename %s to %s", from, to)
                 : atomic_file_sync_name(to, err);
}

int restore_finish(const char *database, struct error *err)
{
    const struct file_name path = follow_links(database), ready = suffixed(path.text, READY_SUFFIX);
    struct stat copy;

    if (stat(ready.text, &copy) < 0)
        return 0;
    const struct file_name kept = kept_name(path.text, copy.st_mtime);
    int r = 0;
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(suffixes); i++)
        if (exists(path.text, suffixes[i]))
            r = move(suffixed(path.text, suffixes[i]).text, suffixed(kept.text, suffixes[i]).text,
                     err);
    if (r >= 0)
        r = move(ready.text, path.text, err);
    return r < 0 ? error_prefix(err, r, "cannot finish restoring a backup") : 0;
}

/* A FAT file system keeps only even seconds. */
static time_t unused_time(const char *database)
{
    for (time_t now = time(NULL) / 2 * 2;; now += 2) {
        bool used = false;
        for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++)
            used = used || exists(kept_name(database, now).text, suffixes[i]);
        if (!used)
            return now;
    }
}

static int check_room(int fd, struct db *backup, struct error *err)
{
    struct statvfs disk;
    int64_t bytes = 0;

    const int r = backup_size(backup, &bytes, err);
    if (r < 0 || fstatvfs(fd, &disk) < 0 || disk.f_blocks == 0)
        return r;
    const int64_t free_bytes = (int64_t)disk.f_bavail * (int64_t)disk.f_frsize;
    if (free_bytes >= bytes)
        return 0;
    return error_set(err, -ENOSPC,
                     "it needs %s beside the present database, and %s is free; move the present "
                     "files to another disk",
                     size_describe(bytes).text, size_describe(free_bytes).text);
}

/* Those of the present database or, with none, the folder's owner. */
static int copy_permissions(int fd, const char *database, struct error *err)
{
    struct file_name folder = suffixed(database, "");
    struct stat model, copy;

    const bool present = stat(database, &model) == 0;
    if ((!present && stat(dirname(folder.text), &model) < 0) || fstat(fd, &copy) < 0)
        return error_errno(err, -errno, "cannot find the owner of %s", database);
    /* Only root can give a file away, and an owner cannot choose a group that it is not in. */
    if ((copy.st_uid != model.st_uid || copy.st_gid != model.st_gid) &&
        fchown(fd, model.st_uid, model.st_gid) < 0 && copy.st_uid != model.st_uid)
        return error_errno(err, -errno, "cannot give the copy to the owner of %s; use sudo",
                           database);
    /* A FAT stick has no modes. */
    (void)fchmod(fd, present ? (model.st_mode & DEFFILEMODE) | S_IRUSR | S_IWUSR : NEW_MODE);
    return 0;
}

static int leave_event(const char *path, const char *name, const char *who, const char *kept,
                       struct error *err)
{
    AUTO_DB struct db *copy = NULL;

    int r = sql_open(path, SQLITE_OPEN_READWRITE, &copy, err);
    if (r < 0 || (r = sql_script(copy, "PRAGMA journal_mode = OFF", err)) < 0)
        return r;
    return event_emit(db_events_unjournalled(copy), (struct event){.kind = EVENT_LOG_RESTORED}, err,
                      "%s restored the database from %s%s%s", who, name,
                      *kept ? "; the previous one is kept as " : "", kept);
}

int restore_run(struct db *backup, const char *name, const char *who, const char *database,
                const struct progress *progress, struct restore_result *result, struct error *err)
{
    const struct file_name path = follow_links(database);
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;

    int r = restore_finish(database, err);
    if (r >= 0)
        r = atomic_file_open(suffixed(path.text, READY_SUFFIX).text, ATOMIC_FILE_NEW,
                             S_IRUSR | S_IWUSR, &file, err);
    if (r < 0)
        return r;

    const int fd = fileno(atomic_file_stream(file));
    const time_t now = unused_time(path.text);
    const struct file_name kept =
        exists(path.text, "") ? kept_name(path.text, now) : (struct file_name){""};
    if ((r = check_room(fd, backup, err)) < 0 || (r = copy_permissions(fd, path.text, err)) < 0 ||
        (r = backup_write(backup, atomic_file_path(file), progress, err)) < 0 ||
        (r = leave_event(atomic_file_path(file), name, who, kept.text, err)) < 0)
        return error_prefix(err, r, "nothing was changed");
    if (futimens(fd, (const struct timespec[]){{.tv_sec = now}, {.tv_sec = now}}) < 0)
        return error_errno(err, -errno, "nothing was changed: cannot date the copy");

    if ((r = atomic_file_commit(file, err)) < 0 || (r = restore_finish(database, err)) < 0)
        return r;
    text_copy(result->kept, sizeof(result->kept), kept.text);
    return 0;
}
