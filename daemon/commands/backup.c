#include "store/read/backup.h"

#include <sys/stat.h>
#include <sys/statvfs.h>

#include "base/atomic_file.h"
#include "base/log.h"
#include "base/number.h"
#include "commands/cli/meter.h"
#include "commands/cli/output_file.h"
#include "store/read/readable/skipped.h"

/* A copy beside the log must not take the room that logging needs. */
#define LOGGING_RESERVE_BYTES INT64_C(64000000)

static int check_room(const struct atomic_file *file, const struct stat *log, int64_t bytes,
                      struct error *err)
{
    int fd = fileno(atomic_file_stream(file));
    struct stat copy;
    struct statvfs disk;
    /* Some network file systems report no size at all. */
    if (fstat(fd, &copy) < 0 || fstatvfs(fd, &disk) < 0 || disk.f_blocks == 0)
        return 0;
    int64_t free_bytes = (int64_t)(disk.f_bavail * disk.f_frsize);
    bool beside = copy.st_dev == log->st_dev;
    if (free_bytes >= bytes + (beside ? LOGGING_RESERVE_BYTES : 0))
        return 0;
    return error_set(err, -ENOSPC, "it needs %s%s, and %s is free; choose another disk",
                     size_describe(bytes).text, beside ? " and must leave room for logging" : "",
                     size_describe(free_bytes).text);
}

static int write_copy(struct ctl *ctl, struct db *db, const char *path, struct meter *meter,
                      struct error *err)
{
    int r = backup_write(db, path, &meter->progress, err);
    if (r != -EUCLEAN)
        return r;

    r = backup_write_readable(db, path, &meter->progress, err);
    /* Damaged stretches are named, and passed on to the daemon, as for any command. */
    if (skipped_ranges(db)->count == 0)
        ctl_suspect_damage(ctl);
    if (r == -EUCLEAN)
        return error_prefix(err, r, "run `sudo plumbctl salvage %s` first",
                            ctl_paths(ctl)->database);
    meter_clear(meter);
    if (r >= 0 && skipped_ranges(db)->count == 0)
        log_warning("the copy is whole, but the database may be damaged; run `plumbctl verify`");
    return r;
}

static int back_up(struct ctl *ctl, struct db *db, const char *path, struct error *err)
{
    struct stat log;
    if (stat(ctl_paths(ctl)->database, &log) < 0)
        return error_errno(err, -errno, "cannot read %s", ctl_paths(ctl)->database);

    int64_t bytes = 0;
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;
    /* The copy is open to no more people than the log is. */
    int r =
        atomic_file_open(path, ATOMIC_FILE_NEW, (log.st_mode & DEFFILEMODE) | S_IWUSR, &file, err);
    if (r < 0)
        return r;
    CLEANUP(meter_clear) struct meter meter;
    meter_start(&meter);
    if ((r = backup_size(db, &bytes, err)) < 0 || (r = check_room(file, &log, bytes, err)) < 0 ||
        (r = write_copy(ctl, db, atomic_file_path(file), &meter, err)) < 0)
        return error_prefix(err, r, "no backup was made at %s", path);
    return atomic_file_commit(file, err);
}

static int run_backup(struct ctl *ctl, struct error *err)
{
    const char *path = ctl_argument(ctl, 0);
    struct db *db;
    int r = output_check(ctl, path, err);
    if (r < 0 || (r = ctl_log(ctl, &db, err)) < 0 || (r = back_up(ctl, db, path, err)) < 0)
        return r;
    return output_announce(ctl, path,
                           skipped_ranges(db)->count > 0
                               ? "a checked copy of what is readable in the log"
                               : "a checked copy of the log",
                           json_object(), err);
}

const struct command backup_command = {
    .name = "backup",
    .arguments = "FILE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "make a checked copy of the log, even during logging",
    .run = run_backup,
};
