#include "base/atomic_file.h"

#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>

#include "base/text.h"

static const int ending_signals[] = {SIGINT, SIGTERM, SIGHUP, SIGXFSZ};

struct atomic_file {
    enum atomic_file_rule rule;
    bool own; /* from atomic_file_open_own() */
    FILE *stream;
    char path[PATH_MAX];
    char temporary[PATH_MAX + 32]; /* empty if there is nothing to remove */
    sigset_t old_mask;
};

static void hold_signals(void)
{
    sigset_t held;
    sigemptyset(&held);
    for (size_t i = 0; i < ARRAY_SIZE(ending_signals); i++) {
        struct sigaction action;
        /* One that is ignored, as under nohup, would stay pending if it were blocked. */
        if (sigaction(ending_signals[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&held, ending_signals[i]);
    }
    pthread_sigmask(SIG_BLOCK, &held, NULL);
}

int atomic_file_check_signals(struct error *err)
{
    sigset_t pending;
    sigpending(&pending);
    for (size_t i = 0; i < ARRAY_SIZE(ending_signals); i++)
        if (sigismember(&pending, ending_signals[i]))
            return error_set(err, -EINTR, "interrupted");
    return 0;
}

static int name_is_taken(const char *path, struct error *err)
{
    return error_set(err, -EEXIST, "%s exists, and is never overwritten; give another name", path);
}

/* Takes the descriptor. */
static int attach_stream(struct atomic_file *file, int fd, struct error *err)
{
    file->stream = fdopen(fd, "w");
    if (file->stream)
        return 0;
    close(fd);
    return error_no_memory(err);
}

static int open_temporary(struct atomic_file *file, mode_t mode, struct error *err)
{
    hold_signals();
    snprintf(file->temporary, sizeof(file->temporary), "%s.partial-XXXXXX", file->path);
    const int fd = mkostemp(file->temporary, O_CLOEXEC);
    if (fd < 0) {
        file->temporary[0] = '\0';
        return error_errno(err, -errno, "cannot create %s", file->path);
    }
    (void)fchmod(fd, mode); /* a FAT stick has no modes */
    return attach_stream(file, fd, err);
}

static bool is_database(const char *path)
{
    static const char magic[] = "SQLite format 3";
    char start[sizeof(magic)];
    AUTO_FCLOSE FILE *file = fopen(path, "re");
    return file && fread(start, sizeof(start), 1, file) == 1 &&
           memcmp(start, magic, sizeof(magic)) == 0;
}

static int open_stream(struct atomic_file *file, const char *path, mode_t mode, struct error *err)
{
    struct stat existing;
    if (file->rule == ATOMIC_FILE_NEW && lstat(path, &existing) == 0)
        return name_is_taken(path, err);
    if (stat(path, &existing) < 0) {
        mode_t mask = umask(0);
        umask(mask);
        return open_temporary(file, mode & ~mask, err);
    }
    if (!S_ISREG(existing.st_mode)) {
        file->stream = fopen(path, "we");
        return file->stream ? 0 : error_errno(err, -errno, "cannot write %s", path);
    }
    if (is_database(path))
        return error_set(err, -EEXIST,
                         "%s is an SQLite database, and is never overwritten; give another name",
                         path);
    if (access(path, W_OK) < 0 || !realpath(path, file->path))
        return error_errno(err, -errno, "cannot write %s", path);
    return open_temporary(file, existing.st_mode & ACCESSPERMS, err);
}

int atomic_file_open(const char *path, enum atomic_file_rule rule, mode_t mode,
                     struct atomic_file **file, struct error *err)
{
    if (path[0] == '\0' || strlen(path) >= PATH_MAX)
        return error_set(err, -EINVAL, "the file's name is %s", path[0] ? "too long" : "empty");
    AUTO_ATOMIC_FILE struct atomic_file *opened = calloc(1, sizeof(*opened));
    if (!opened)
        return error_no_memory(err);
    opened->rule = rule;
    text_copy(opened->path, sizeof(opened->path), path);
    pthread_sigmask(SIG_BLOCK, NULL, &opened->old_mask);

    int r = open_stream(opened, path, mode, err);
    if (r < 0)
        return r;
    *file = TAKE(opened);
    return 0;
}

int atomic_file_open_own(const char *path, const char *draft, mode_t mode,
                         struct atomic_file **file, struct error *err)
{
    AUTO_ATOMIC_FILE struct atomic_file *opened = calloc(1, sizeof(*opened));
    if (!opened)
        return error_no_memory(err);
    opened->rule = ATOMIC_FILE_REPLACE;
    opened->own = true;
    text_copy(opened->path, sizeof(opened->path), path);

    const int fd = open(draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, mode);
    if (fd < 0)
        return error_errno(err, -errno, "cannot write %s", draft);
    text_copy(opened->temporary, sizeof(opened->temporary), draft);
    const int r = attach_stream(opened, fd, err);
    if (r < 0)
        return r;
    *file = TAKE(opened);
    return 0;
}

FILE *atomic_file_stream(const struct atomic_file *file)
{
    return file->stream;
}

const char *atomic_file_path(const struct atomic_file *file)
{
    return file->temporary[0] ? file->temporary : file->path;
}

int atomic_file_rename_new(const char *from, const char *to)
{
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return 0;
    /* Network file systems lack the flag, but have links. */
    if ((errno != EINVAL && errno != ENOSYS) || link(from, to) < 0 || unlink(from) < 0)
        return -errno;
    return 0;
}

static int open_folder_of(const char *path)
{
    char copy[PATH_MAX];
    text_copy(copy, sizeof(copy), path);
    return open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

int atomic_file_sync_name(const char *path, struct error *err)
{
    AUTO_CLOSE int fd = open_folder_of(path);
    /* A drop folder cannot be opened, and some file systems cannot sync a folder. */
    if (fd >= 0 && fsync(fd) < 0 && errno != EINVAL)
        return error_errno(err, -errno, "cannot sync the folder of %s", path);
    return 0;
}

/* The program's own folder has no excuse for not being synced. */
static int rename_own(struct atomic_file *file, struct error *err)
{
    AUTO_CLOSE int folder = open_folder_of(file->path);
    if (folder < 0 || rename(file->temporary, file->path) < 0 || fsync(folder) < 0)
        return error_errno(err, -errno, "cannot replace %s", file->path);
    file->temporary[0] = '\0';
    return 0;
}

static int rename_by_rule(struct atomic_file *file, struct error *err)
{
    int r;
    if (file->rule == ATOMIC_FILE_NEW)
        r = atomic_file_rename_new(file->temporary, file->path);
    else
        r = rename(file->temporary, file->path) < 0 ? -errno : 0;
    if (r == -EEXIST)
        return name_is_taken(file->path, err);
    if (r < 0)
        return error_errno(err, r, "cannot create %s", file->path);
    file->temporary[0] = '\0';
    return atomic_file_sync_name(file->path, err);
}

int atomic_file_commit(struct atomic_file *file, struct error *err)
{
    const bool direct = !file->temporary[0];
    if (fflush(file->stream) != 0 || ferror(file->stream) ||
        (!direct && fsync(fileno(file->stream)) < 0))
        return error_errno(err, -errno, "cannot write %s",
                           file->own ? file->temporary : file->path);
    if (direct)
        return 0;
    return file->own ? rename_own(file, err) : rename_by_rule(file, err);
}

void atomic_file_close(struct atomic_file *file)
{
    if (!file)
        return;
    if (file->stream)
        fclose(file->stream);
    if (file->temporary[0])
        unlink(file->temporary);
    if (!file->own)
        pthread_sigmask(SIG_SETMASK, &file->old_mask, NULL);
    free(file);
}
