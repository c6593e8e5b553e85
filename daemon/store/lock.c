#include "store/lock.h"

#include <limits.h>
#include <stdint.h>
#include <sys/stat.h>

#include "base/lock_file.h"
#include "base/log.h"
#include "base/text.h"
#include "store/location.h"

struct lock_name {
    char path[PATH_MAX + 8];
    struct folder folder;
};

/* Two symbolic links to one log must lead to one lock. */
static void name_lock(const char *log_path, struct lock_name *name)
{
    char resolved[PATH_MAX];

    if (!realpath(log_path, resolved))
        text_copy(resolved, sizeof(resolved), log_path);
    snprintf(name->path, sizeof(name->path), "%s-lock", resolved);
    name->folder = folder_of(log_path);
}

static bool is_file_at(int fd, const char *path)
{
    struct stat opened, named;

    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 && opened.st_dev == named.st_dev &&
           opened.st_ino == named.st_ino;
}

static int explain(const struct folder *folder, int code, struct error *err)
{
    if (location_in_service() && location_is_outside_sandbox(folder, "plumbd", err))
        return code;
    if (code == -ENOENT)
        return error_set(err, code, "the folder %s does not exist; create it, or set `database`",
                         folder->path);
    if (code == -EACCES && location_in_service())
        return error_set(err, code,
                         "the service's user may not write to %s; run `sudo plumbd-storage %s`",
                         folder->path, folder->path);
    if (code == -EROFS)
        return error_set(err, code,
                         "%s is on a read-only file system; check the disk, or move the database "
                         "with `sudo plumbd-storage DEVICE`",
                         folder->path);
    return code;
}

int lock_take(const char *log_path, int *fd, struct error *err)
{
    struct lock_name name;

    name_lock(log_path, &name);
    if (*fd >= 0 && is_file_at(*fd, name.path))
        return 0;

    if (access(log_path, F_OK) < 0 && location_is_unmounted(&name.folder, err)) {
        close_cleanup(fd);
        *fd = -1;
        return -ENOMEDIUM;
    }

    const int taken = lock_file_take(name.path, 0644, err);
    if (taken == -ENOENT || taken == -EACCES || taken == -EROFS)
        return explain(&name.folder, taken, err);
    if (taken == -EBUSY)
        return error_set(err, -EBUSY, "the log %s is being written by another plumbd (pid %jd)",
                         log_path, (intmax_t)lock_file_holder(name.path));
    if (taken < 0)
        return taken;

    /* A command run by root must not leave behind a file that the service's user cannot open. */
    struct stat folder;
    if (geteuid() == 0 && stat(name.folder.path, &folder) == 0 &&
        fchown(taken, folder.st_uid, folder.st_gid) < 0)
        log_debug("cannot give %s to the owner of its folder", name.path);

    close_cleanup(fd);
    *fd = taken;
    return 0;
}

bool lock_is_taken(const char *log_path)
{
    struct lock_name name;

    name_lock(log_path, &name);
    return lock_file_is_held(name.path);
}
