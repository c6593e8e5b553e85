#include "store/lock.h"

#include <libgen.h>
#include <limits.h>
#include <stdint.h>
#include <sys/stat.h>

#include "base/lock_file.h"
#include "base/log.h"
#include "base/text.h"

struct lock_name {
    char path[PATH_MAX + 8];
    char folder[PATH_MAX];
};

/* Two symbolic links to one log must lead to one lock. */
static void name_lock(const char *log_path, struct lock_name *name)
{
    char resolved[PATH_MAX];

    if (!realpath(log_path, resolved))
        text_copy(resolved, sizeof(resolved), log_path);
    snprintf(name->path, sizeof(name->path), "%s-lock", resolved);
    text_copy(name->folder, sizeof(name->folder), dirname(resolved));
}

static bool is_file_at(int fd, const char *path)
{
    struct stat opened, named;

    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 && opened.st_dev == named.st_dev &&
           opened.st_ino == named.st_ino;
}

int lock_take(const char *log_path, int *fd, struct error *err)
{
    struct lock_name name;

    name_lock(log_path, &name);
    if (*fd >= 0 && is_file_at(*fd, name.path))
        return 0;

    const int taken = lock_file_take(name.path, 0644, err);
    if (taken == -ENOENT)
        return error_set(err, -ENOENT, "the folder %s does not exist; create it, or set `database`",
                         name.folder);
    if (taken == -EBUSY)
        return error_set(err, -EBUSY, "the log %s is being written by another plumbd (pid %jd)",
                         log_path, (intmax_t)lock_file_holder(name.path));
    if (taken < 0)
        return taken;

    /* A command run by root must not leave behind a file that the service's user cannot open. */
    struct stat folder;
    if (geteuid() == 0 && stat(name.folder, &folder) == 0 &&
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
