#include "store/location.h"

#include <libgen.h>
#include <linux/magic.h>
#include <mntent.h>
#include <pwd.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>
#include <sys/vfs.h>

#include "base/program.h"
#include "base/text.h"
#include "base/unit_files.h"

/* As in the units. */
#define STATE_FOLDER "/var/lib/plumbd"
static const char *const hidden_folders[] = {"/home", "/root", "/run/user", NULL};
static const char *const private_folders[] = {"/tmp", "/var/tmp", NULL};

#define MAX_LINKS 8
#define MOVE_COMMAND "sudo plumbd-storage"
#define MOVE_ELSEWHERE "move it with `" MOVE_COMMAND " FOLDER` or `" MOVE_COMMAND " DEVICE`"

struct folder folder_of(const char *file)
{
    char path[PATH_MAX], target[PATH_MAX];
    struct folder folder;

    /* realpath() does not follow a link to a disk that is absent. */
    text_copy(path, sizeof(path), file);
    for (int links = 0;; links++) {
        const ssize_t length = links < MAX_LINKS ? readlink(path, target, sizeof(target) - 1) : -1;
        text_copy(folder.path, sizeof(folder.path), dirname(path));
        if (length < 0)
            break;
        target[length] = '\0';
        if (target[0] == '/')
            text_copy(path, sizeof(path), target);
        else
            snprintf(path, sizeof(path), "%s/%s", folder.path, target);
    }
    if (realpath(folder.path, path))
        text_copy(folder.path, sizeof(folder.path), path);
    return folder;
}

static bool is_within(const char *path, const char *top)
{
    size_t length = strlen(top);

    while (length > 0 && top[length - 1] == '/')
        length--;
    return top[0] == '/' && strncmp(path, top, length) == 0 &&
           (path[length] == '\0' || path[length] == '/');
}

static const char *find_top(const struct folder *folder, const char *const *tops)
{
    while (*tops && !is_within(folder->path, *tops))
        tops++;
    return *tops;
}

bool location_in_service(void)
{
    return getenv("STATE_DIRECTORY") != NULL;
}

struct mount_search {
    const struct folder *folder;
    struct error *why;
};

/* By device, since in a sandbox an empty mount point may be mounted on itself. */
static bool is_missing_mount(const char *point, void *context)
{
    const struct mount_search *search = context;
    struct stat inside, outside;

    if (text_equal(point, "/") || !is_within(search->folder->path, point))
        return false;
    if (stat(point, &inside) < 0
            ? errno != ENOENT
            : stat(folder_of(point).path, &outside) < 0 || inside.st_dev != outside.st_dev)
        return false;
    error_write(search->why, "no disk is mounted at %s; plug the disk in, or mount it", point);
    return true;
}

DEFINE_CLEANUP(FILE *, endmntent)

bool location_is_unmounted(const struct folder *folder, struct error *why)
{
    struct mount_search search = {folder, why};
    CLEANUP(endmntent_cleanup) FILE *table = setmntent("/etc/fstab", "re");
    struct mntent entry;
    char line[PATH_MAX];

    while (table && getmntent_r(table, &entry, line, sizeof(line)))
        if (!hasmntopt(&entry, "bind") && !hasmntopt(&entry, "rbind") &&
            is_missing_mount(entry.mnt_dir, &search))
            return true;
    return unit_files_find("*.mount", "Where", is_missing_mount, &search);
}

static bool holds_folder(const char *word, void *folder)
{
    return is_within(((const struct folder *)folder)->path, word + strspn(word, "-+"));
}

static bool is_off(const char *word, void *context)
{
    (void)context;
    return text_equal(word, "no") || text_equal(word, "false") || text_equal(word, "read-only");
}

static bool service_sets(const char *service, const char *key,
                         bool (*test)(const char *word, void *context), const struct folder *folder)
{
    char pattern[64];

    snprintf(pattern, sizeof(pattern), "%s.service{,.d/*.conf}", service);
    return unit_files_find(pattern, key, test, (void *)folder);
}

bool location_is_outside_sandbox(const struct folder *folder, const char *service,
                                 struct error *why)
{
    const char *hidden = find_top(folder, hidden_folders);

    if (is_within(folder->path, STATE_FOLDER) ||
        service_sets(service, "BindPaths", holds_folder, folder))
        return false;
    if (hidden && !service_sets(service, "ProtectHome", is_off, NULL)) {
        error_write(why, "the sandbox of the %s service hides %s, where %s is; " MOVE_ELSEWHERE,
                    service, hidden, folder->path);
        return true;
    }
    if (service_sets(service, "ReadWritePaths", holds_folder, folder))
        return false;
    error_write(
        why, "the sandbox of the %s service does not let it write to %s; run `" MOVE_COMMAND " %s`",
        service, folder->path, folder->path);
    return true;
}

static bool is_services_file(const struct site *site)
{
    struct stat given, usual;

    return stat(site->path, &given) == 0 && stat(DEFAULT_CONFIG_PATH, &usual) == 0 &&
           given.st_dev == usual.st_dev && given.st_ino == usual.st_ino;
}

/* A site that keeps its database beside its own file, as the demo does, is meant for no service. */
static bool is_trial(const struct site *site)
{
    return !is_services_file(site) && is_within(site->database, site->directory);
}

/* An overlay reports the size of its upper layer, whose path is often out of reach. */
static bool is_in_memory(const struct folder *folder)
{
    struct statfs volume;
    struct sysinfo memory;

    if (statfs(folder->path, &volume) < 0)
        return false;
    if (volume.f_type == OVERLAYFS_SUPER_MAGIC)
        return sysinfo(&memory) == 0 && (uint64_t)volume.f_blocks * (uint64_t)volume.f_bsize <=
                                            (uint64_t)memory.totalram * memory.mem_unit;
    return volume.f_type == TMPFS_MAGIC || (uint32_t)volume.f_type == RAMFS_MAGIC;
}

bool location_is_volatile(const struct site *site, bool for_service, struct error *why)
{
    const struct folder folder = folder_of(site->database);
    const char *private = find_top(&folder, private_folders);

    if (is_trial(site))
        return false;
    if (private && for_service && !service_sets("plumbd", "PrivateTmp", is_off, NULL))
        error_write(why,
                    "%s is deleted whenever the service stops, because the service has a "
                    "temporary %s of its own; " MOVE_ELSEWHERE,
                    site->database, private);
    else if (is_in_memory(&folder))
        error_write(why,
                    "%s is lost at a reboot or a power cut, because its file system or overlay is "
                    "in RAM; " MOVE_ELSEWHERE,
                    site->database);
    else
        return false;
    return true;
}

/* Says nothing where the service is not installed, or this user may not look. */
static bool is_not_owned(const struct folder *folder, const char *service, const char *fix,
                         struct error *why)
{
    const struct passwd *user = getpwnam(service);
    struct stat status;

    if (!user || is_within(folder->path, STATE_FOLDER))
        return false;
    if (stat(folder->path, &status) < 0
            ? errno != ENOENT
            : status.st_uid == user->pw_uid || (status.st_mode & (S_IWGRP | S_IWOTH)))
        return false;
    error_write(why, "the user %s has no folder %s of its own; run `" MOVE_COMMAND " %s`", service,
                folder->path, fix);
    return true;
}

bool location_is_unfit(const struct site *site, struct error *why)
{
    const struct folder folder = folder_of(site->database);

    if (is_trial(site))
        return false;
    if (location_is_unmounted(&folder, why) || location_is_volatile(site, true, why) ||
        location_is_outside_sandbox(&folder, "plumbd", why) ||
        is_not_owned(&folder, "plumbd", folder.path, why))
        return true;
    if (site->forward_count + site->notify_count == 0)
        return false;

    /* plumbd-storage looks after the forwarder's folder only where that is beside the database. */
    struct folder state = folder_of(site->forward_state);
    const bool beside = text_equal(state.path, folder.path);
    text_append(state.path, sizeof(state.path), "/%s", strrchr(site->forward_state, '/') + 1);
    if (!location_is_outside_sandbox(&state, "plumb-forward", why) &&
        !is_not_owned(&state, "plumb-forward", folder.path, why))
        return false;
    error_write(why,
                "the plumb-forward service cannot keep its positions in %s; %s" MOVE_COMMAND " %s`",
                state.path, beside ? "run `" : "remove `forward_state`, and run `", folder.path);
    return true;
}
