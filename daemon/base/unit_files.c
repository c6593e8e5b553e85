#include "base/unit_files.h"

#include <glob.h>
#include <limits.h>
#include <string.h>

#include "base/text.h"

static bool find_in_file(const char *path, const char *key,
                         bool (*test)(const char *word, void *context), void *context)
{
    AUTO_FCLOSE FILE *file = fopen(path, "re");
    char line[PATH_MAX];

    while (file && fgets(line, sizeof(line), file)) {
        char *rest;
        if (!text_equal(strtok_r(line, " \t=", &rest), key))
            continue;
        for (const char *word; (word = strtok_r(NULL, " \t\r\n=\"", &rest));)
            if (test(word, context))
                return true;
    }
    return false;
}

bool unit_files_find(const char *pattern, const char *key,
                     bool (*test)(const char *word, void *context), void *context)
{
    char paths[PATH_MAX];
    glob_t files = {0};
    bool found = false;

    snprintf(paths, sizeof(paths), "/{etc,run}/systemd/system/%s", pattern);
    if (glob(paths, GLOB_BRACE, NULL, &files) == 0)
        for (size_t i = 0; !found && i < files.gl_pathc; i++)
            found = find_in_file(files.gl_pathv[i], key, test, context);
    globfree(&files);
    return found;
}
