#include "config/reader.h"

#include <string.h>

#include "config/encoding.h"
#include "config/read.h"
#include "config/syntax.h"
#include "model/site_storage.h"

static const char *directory_of(struct arena *arena, const char *path)
{
    const char *slash = strrchr(path, '/');
    if (!slash)
        return ".";
    return slash == path ? "/" : arena_text(arena, path, (size_t)(slash - path));
}

/* A file that is a symbolic link keeps its own place: its paths are relative to the link. */
static void locate(struct reader *reader, const char *path)
{
    const char *directory = directory_of(reader->kept, path);
    if (directory[0] != '/') {
        AUTO_FREE char *resolved = realpath(directory, NULL);
        AUTO_FREE char *current = getcwd(NULL, 0);
        directory = resolved
                        ? arena_format(reader->kept, "%s", resolved)
                        : arena_format(reader->kept, "%s/%s", current ? current : "", directory);
    }
    reader->site->directory = directory;
    reader->site->path = arena_format(reader->kept, "%s/%s",
                                      strcmp(directory, "/") == 0 ? "" : directory, basename(path));
}

static bool reader_start(struct reader *reader, const char *path)
{
    reader->findings = (struct findings){.path = path, .arena = &reader->scratch};
    reader->site = site_new(&reader->kept);
    if (!reader->site)
        return false;
    locate(reader, path);
    read_site_defaults(reader);
    return true;
}

static void reader_cleanup(struct reader *reader)
{
    site_unref(reader->site);
    arena_free(&reader->scratch);
}

/* Fills in the last default, and hands over the site. */
static int reader_finish(struct reader *reader, const struct site **result)
{
    struct site *site = reader->site;
    if (!site->forward_state)
        site->forward_state =
            arena_format(reader->kept, "%.*sforward",
                         (int)(basename(site->database) - site->database), site->database);
    if (reader->scratch.exhausted || reader->kept->exhausted)
        return -ENOMEM;
    *result = TAKE(reader->site);
    return 0;
}

static void read_bytes(struct reader *reader, const void *bytes, size_t size)
{
    if (size > SITE_MAX_FILE_BYTES) {
        findings_error(&reader->findings, 0, NULL,
                       "the file is larger than %d bytes; is it the topology?",
                       SITE_MAX_FILE_BYTES);
        return;
    }
    const char *text = encoding_decode(bytes, size, &reader->findings);
    if (!text || !syntax_check_spaces(text, &reader->findings))
        return;
    const struct entry *root = document_parse(text, &reader->findings);
    if (root)
        read_site(reader, root);
}

static void keep_source(struct reader *reader, const void *bytes, size_t size)
{
    void *source = arena_alloc(reader->kept, size, 1);
    if (source)
        reader->site->source = memcpy(source, bytes, size);
    reader->site->source_size = size;
}

int site_parse(const char *path, const void *bytes, size_t size, const struct model *const *models,
               const struct site_findings *findings, const struct site **site)
{
    CLEANUP(reader_cleanup) struct reader reader = {.built_in = models};
    if (reader_start(&reader, path)) {
        read_bytes(&reader, bytes, size);
        findings_report(&reader.findings, findings);
        if (reader_error_count(&reader) > 0)
            return -EINVAL;
        keep_source(&reader, bytes, size);
        if (reader_finish(&reader, site) == 0)
            return 0;
    }
    findings->report(findings->context, FINDING_ERROR, "out of memory reading the topology");
    return -ENOMEM;
}

/* Reads one byte more than a configuration may have, so that an endless file is noticed. */
int site_load_file(const char *path, char **bytes, size_t *size, struct error *err)
{
    AUTO_FCLOSE FILE *file = fopen(path, "re");
    if (!file)
        return error_errno(err, -errno, "cannot read %s", path);
    AUTO_FREE char *buffer = malloc(SITE_MAX_FILE_BYTES + 1);
    if (!buffer)
        return error_no_memory(err);
    size_t count = fread(buffer, 1, SITE_MAX_FILE_BYTES + 1, file);
    if (ferror(file))
        return error_errno(err, -errno, "cannot read %s", path);
    *bytes = TAKE(buffer);
    *size = count;
    return 0;
}

int site_read(const char *path, const struct model *const *models,
              const struct site_findings *findings, const struct site **site)
{
    AUTO_FREE char *bytes = NULL;
    size_t size;
    struct error err;
    if (site_load_file(path, &bytes, &size, &err) < 0) {
        findings->report(findings->context, FINDING_ERROR, err.text);
        return -EINVAL;
    }
    return site_parse(path, bytes, size, models, findings, site);
}

/* Reads each unindented line as a file of its own. It goes upwards so that, as in a sound file, the
 * first of a repeated key counts. */
static void salvage_paths(struct reader *reader, const char *text, size_t size)
{
    while (size > 0) {
        const char *newline = memrchr(text, '\n', size);
        const char *line = newline ? newline + 1 : text;
        size_t length = (size_t)(text + size - line);
        size = newline ? (size_t)(newline - text) : 0;
        if (length == 0 || strchr(" \t#-", line[0]))
            continue;
        const char *decoded = encoding_decode(line, length, &reader->findings);
        const struct entry *root = decoded ? document_parse(decoded, &reader->findings) : NULL;
        if (root && root->value->kind == NODE_MAP)
            read_site_paths(reader, root);
    }
}

static const char *append_text(char **end, const char *text)
{
    char *copy = *end;
    *end = stpcpy(copy, text) + 1;
    return copy;
}

static struct site_paths *copy_paths(const struct site *site)
{
    const char *const texts[] = {site->name, site->path, site->database, site->socket,
                                 site->forward_state};
    size_t size = sizeof(struct site_paths);
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        size += strlen(texts[i]) + 1;
    struct site_paths *paths = malloc(size);
    if (!paths)
        return NULL;
    char *end = (char *)(paths + 1);
    paths->name = append_text(&end, site->name);
    paths->path = append_text(&end, site->path);
    paths->database = append_text(&end, site->database);
    paths->socket = append_text(&end, site->socket);
    paths->forward_state = append_text(&end, site->forward_state);
    return paths;
}

int site_read_paths(const char *path, struct site_paths **paths, struct error *err)
{
    AUTO_FREE char *bytes = NULL;
    size_t size;
    int r = site_load_file(path, &bytes, &size, err);
    if (r < 0)
        return r;
    CLEANUP(reader_cleanup) struct reader reader = {0};
    if (!reader_start(&reader, path))
        return error_no_memory(err);

    const char *text = encoding_decode(bytes, size, &reader.findings);
    const struct entry *root = text ? document_parse(text, &reader.findings) : NULL;
    if (root && root->value->kind == NODE_MAP)
        read_site_paths(&reader, root);
    else
        salvage_paths(&reader, text ? text : bytes, text ? strlen(text) : size);

    AUTO_SITE const struct site *partial = NULL;
    struct site_paths *copy = reader_finish(&reader, &partial) < 0 ? NULL : copy_paths(partial);
    if (!copy)
        return error_no_memory(err);
    *paths = copy;
    return 0;
}
