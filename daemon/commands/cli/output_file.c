#include "commands/cli/output_file.h"

#include <libgen.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "base/number.h"
#include "base/text.h"
#include "commands/cli/print.h"

const char *output_file_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool output_is_stdout(const char *path)
{
    return !path || text_equal(path, "-") || text_equal(path, "/dev/stdout");
}

static bool same_file(const char *a, const char *b)
{
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

/* Also when neither exists yet. */
static bool same_name(const char *a, const char *b)
{
    char first[PATH_MAX], second[PATH_MAX];
    text_copy(first, sizeof(first), a);
    text_copy(second, sizeof(second), b);
    return same_file(a, b) || (text_equal(output_file_name(a), output_file_name(b)) &&
                               same_file(dirname(first), dirname(second)));
}

int output_check(struct ctl *ctl, const char *path, struct error *err)
{
    static const char *const suffixes[] = {"",      "-wal",   "-shm",      "-journal",
                                           "-lock", "-basis", "-restoring"};
    const struct site_paths *paths = ctl_paths(ctl);
    if (same_file(path, paths->path))
        return error_set(err, -EEXIST, "%s is the topology; give another name", path);
    for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++) {
        char part[PATH_MAX];
        snprintf(part, sizeof(part), "%s%s", paths->database, suffixes[i]);
        if (same_name(path, part))
            return error_set(err, -EEXIST, "%s belongs to the log; give another name", path);
    }
    return 0;
}

int output_announce(struct ctl *ctl, const char *path, const char *contents, json_t *facts,
                    struct error *err)
{
    AUTO_JSON json_t *object = facts;
    struct stat file;
    /* Standard output may be the very pipe or device that was written. */
    if (stat(path, &file) < 0 || !S_ISREG(file.st_mode))
        return 0;
    if (!ctl_wants_json(ctl)) {
        printf("%s (%s): %s\n", path, size_describe(file.st_size).text, contents);
        return 0;
    }
    if (json_object_set_new(object, "file", json_text(path)) < 0 ||
        json_object_set_new(object, "bytes", json_integer(file.st_size)) < 0)
        return error_no_memory(err);
    if (ctl_skipped_damage(ctl) && json_object_set_new(object, "damaged", json_true()) < 0)
        return error_no_memory(err);
    return ctl_print_json(object, err);
}
