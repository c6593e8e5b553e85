#include "store/companion.h"

#include <time.h>

#include "base/atomic_file.h"
#include "base/text.h"

struct companion_path companion(const char *path, const char *suffix)
{
    struct companion_path result;

    if (!realpath(path, result.text))
        text_copy(result.text, PATH_MAX, path);
    text_append(result.text, sizeof(result.text), "%s", suffix);
    return result;
}

bool companion_exists(const char *path, const char *suffix)
{
    return access(companion(path, suffix).text, F_OK) == 0;
}

struct companion_path companion_unused(const char *path, const char *word)
{
    /* A board that always boots at the same time must not overwrite what it kept before. */
    for (time_t now = time(NULL);; now++) {
        struct companion_path kept = companion(path, "");
        char stamp[20];
        struct tm parts;

        strftime(stamp, sizeof(stamp), "%Y%m%dT%H%M%SZ", gmtime_r(&now, &parts));
        text_append(kept.text, sizeof(kept.text), ".%s-%s", word, stamp);
        if (!companion_exists(kept.text, "") && !companion_exists(kept.text, "-wal"))
            return kept;
    }
}

int companion_move(const char *from, const char *to, const char *const *suffixes, struct error *err)
{
    const struct companion_path real = companion(from, "");

    for (const char *const *suffix = suffixes; *suffix; suffix++) {
        const struct companion_path old = companion(real.text, *suffix);

        if (rename(old.text, companion(to, *suffix).text) < 0 && errno != ENOENT)
            return error_errno(err, -errno, "cannot rename %s", old.text);
    }
    return atomic_file_sync_name(to, err);
}
