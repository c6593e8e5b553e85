#include "config/last_good.h"

#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "base/atomic_file.h"

static bool holds_source(const char *copy, const struct site *site)
{
    AUTO_FREE char *bytes = NULL;
    size_t size;
    struct error ignored;
    return site_load_file(copy, &bytes, &size, &ignored) >= 0 && size == site->source_size &&
           memcmp(bytes, site->source, size) == 0;
}

/* The file may hold secrets, so the copy is open to no more people. */
static mode_t mode_like(const char *path)
{
    struct stat file;
    const bool shared =
        stat(path, &file) == 0 &&
        ((file.st_mode & S_IROTH) || ((file.st_mode & S_IRGRP) && file.st_gid == getegid()));
    return shared ? 0640 : 0600;
}

static int write_copy(const struct site *site, const char *copy, mode_t mode, struct error *err)
{
    char draft[PATH_MAX];
    snprintf(draft, sizeof(draft), "%s.new", copy);
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;
    const int r = atomic_file_open_own(copy, draft, mode, &file, err);
    if (r < 0)
        return r;
    if (fwrite(site->source, 1, site->source_size, atomic_file_stream(file)) != site->source_size)
        return error_errno(err, -errno, "cannot write %s", draft);
    return atomic_file_commit(file, err);
}

int last_good_keep(const struct site *site, const char *copy, struct error *err)
{
    const mode_t mode = mode_like(site->path);
    if (holds_source(copy, site)) {
        chmod(copy, mode);
        return 0;
    }
    const int r = write_copy(site, copy, mode, err);
    if (r < 0)
        unlink(copy);
    return r;
}

struct first_error {
    const struct site_findings *receiver;
    struct error *text;
};

static void note_first(void *context, enum finding_kind kind, const char *text)
{
    const struct first_error *first = context;
    if (kind == FINDING_ERROR && !first->text->text[0])
        error_write(first->text, "%s", text);
    first->receiver->report(first->receiver->context, kind, text);
}

int last_good_read(const char *path, const char *copy, const struct model *const *models,
                   const struct site_findings *findings, const struct site **site,
                   struct error *fault)
{
    struct first_error first = {findings, fault};
    fault->text[0] = '\0';
    const int r = site_read(path, models, &(struct site_findings){note_first, &first}, site);
    if (r != -EINVAL || !copy)
        return r;

    AUTO_FREE char *bytes = NULL;
    size_t size;
    struct error ignored;
    if (site_load_file(copy, &bytes, &size, &ignored) < 0)
        return r;
    /* Under the file's own path, from which its relative paths start and which a reload reads. */
    return site_parse(path, bytes, size, models, &site_findings_ignored, site);
}
