#include "export/manifest.h"

#include <limits.h>
#include <sys/stat.h>

#include "base/atomic_file.h"
#include "base/text.h"
#include "export/columns.h"

#define MANIFEST_VERSION 1
#define MANIFEST_SHAPE "si ss ss ss sO sI sI sb si so"

struct manifest_path {
    char text[PATH_MAX + 8];
};

static struct manifest_path manifest_path(const char *path)
{
    struct manifest_path name;
    snprintf(name.text, sizeof(name.text), "%s.state", path);
    return name;
}

void manifest_clear(struct manifest *manifest)
{
    json_decref(manifest->columns);
    free(manifest->marks);
    *manifest = (struct manifest){0};
}

static int compare_marks(const void *first, const void *second)
{
    const struct manifest_mark *a = first, *b = second;
    return (a->series_id > b->series_id) - (a->series_id < b->series_id);
}

struct manifest_mark *manifest_find_id(const struct manifest *manifest, int64_t series_id)
{
    if (manifest->mark_count == 0)
        return NULL;
    const struct manifest_mark key = {.series_id = series_id};
    return bsearch(&key, manifest->marks, manifest->mark_count, sizeof(key), compare_marks);
}

const struct manifest_mark *manifest_find(const struct manifest *manifest,
                                          const struct series *series)
{
    const struct manifest_mark *mark = manifest_find_id(manifest, series->id);
    return mark && mark->first_ms == series->first_ms ? mark : NULL;
}

/* 0 in a manifest of release 1.0, which has only four. */
static int64_t later_item(const json_t *mark, size_t index)
{
    return json_integer_value(json_array_get(mark, index));
}

static bool unpack_marks(const json_t *marks, struct manifest *manifest)
{
    manifest->marks = calloc(json_array_size(marks) + 1, sizeof(*manifest->marks));
    if (!manifest->marks || !json_is_array(marks))
        return false;
    json_int_t previous = 0;
    for (size_t i = 0; i < json_array_size(marks); i++) {
        json_int_t id, first_ms, done_ms, goal_ms;
        const json_t *mark = json_array_get(marks, i);
        if (json_unpack(json_array_get(marks, i), "[IIII]", &id, &first_ms, &done_ms, &goal_ms) ||
            id <= previous || done_ms < first_ms - 1 || goal_ms < done_ms)
            return false;
        manifest->marks[manifest->mark_count++] =
            (struct manifest_mark){id,
                                   first_ms,
                                   done_ms,
                                   goal_ms,
                                   {later_item(mark, 4), later_item(mark, 5)},
                                   later_item(mark, 6)};
        previous = id;
    }
    return true;
}

static bool unpack(json_t *object, struct manifest *manifest)
{
    const char *uuid, *format, *device;
    json_int_t bytes, lines;
    json_t *marks;
    int version, adding;
    struct error ignored;
    if (json_unpack(object, "{" MANIFEST_SHAPE "}", "version", &version, "log", &uuid, "format",
                    &format, "device", &device, "columns", &manifest->columns, "bytes", &bytes,
                    "lines", &lines, "adding", &adding, "set_aside", &manifest->set_aside, "series",
                    &marks))
        return false;
    text_copy(manifest->uuid, sizeof(manifest->uuid), uuid);
    text_copy(manifest->device, sizeof(manifest->device), device);
    manifest->bytes = bytes;
    manifest->lines = lines;
    manifest->adding = adding;
    manifest->change_id = json_integer_value(json_object_get(object, "change"));
    return version == MANIFEST_VERSION && bytes >= 0 && lines >= 0 &&
           export_format_parse(format, &manifest->format, &ignored) >= 0 &&
           columns_are_valid(manifest->columns) && unpack_marks(marks, manifest);
}

int manifest_load(const char *path, struct manifest *manifest, struct error *err)
{
    const struct manifest_path name = manifest_path(path);
    AUTO_FCLOSE FILE *file = fopen(name.text, "re");
    if (!file)
        return errno == ENOENT ? 0 : error_errno(err, -errno, "cannot read %s", name.text);
    AUTO_JSON json_t *object = json_loadf(file, 0, NULL);
    if (object && unpack(object, manifest))
        return 1;
    manifest_clear(manifest);
    return error_set(err, -EBADMSG,
                     "%s is damaged, or is not plumbctl's; move it and %s away to start again",
                     name.text, path);
}

static json_t *pack(const struct manifest *manifest)
{
    AUTO_JSON json_t *marks = json_array();
    for (size_t i = 0; i < manifest->mark_count; i++) {
        const struct manifest_mark *mark = &manifest->marks[i];
        if (json_array_append_new(
                marks, json_pack("[IIIIIII]", (json_int_t)mark->series_id,
                                 (json_int_t)mark->first_ms, (json_int_t)mark->done_ms,
                                 (json_int_t)mark->goal_ms, (json_int_t)mark->again.from_ms,
                                 (json_int_t)mark->again.to_ms, (json_int_t)mark->skipped_ms)) < 0)
            return NULL;
    }
    return json_pack("{" MANIFEST_SHAPE " sI}", "version", MANIFEST_VERSION, "log", manifest->uuid,
                     "format", export_format_name(manifest->format), "device", manifest->device,
                     "columns", manifest->columns, "bytes", (json_int_t)manifest->bytes, "lines",
                     (json_int_t)manifest->lines, "adding", (int)manifest->adding, "set_aside",
                     manifest->set_aside, "series", TAKE(marks), "change",
                     (json_int_t)manifest->change_id);
}

int manifest_save(const char *path, const struct manifest *manifest, struct error *err)
{
    AUTO_JSON json_t *object = pack(manifest);
    AUTO_FREE char *line = object ? json_to_line(object) : NULL;
    if (!line)
        return error_no_memory(err);

    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;
    int r =
        atomic_file_open(manifest_path(path).text, ATOMIC_FILE_REPLACE, DEFFILEMODE, &file, err);
    if (r < 0)
        return r;
    fprintf(atomic_file_stream(file), "%s\n", line);
    return atomic_file_commit(file, err);
}
