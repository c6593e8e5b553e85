#include "export/append.h"

#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <sys/stat.h>

#include "base/atomic_file.h"
#include "base/text.h"
#include "export/columns.h"
#include "export/manifest.h"
#include "store/read/changes.h"

struct append {
    const struct export_request *request;
    struct append_result *result;
    const char *path;
    int fd; /* locked */
    struct manifest manifest;
    struct catalog *catalog;
    struct changes changes; /* that the manifest has yet to follow */
    int64_t settled_ms;
    struct stretch *stretches; /* one for each series */
};

static void append_clear(struct append *append)
{
    close_cleanup(&append->fd);
    manifest_clear(&append->manifest);
    catalog_free(append->catalog);
    changes_clear(&append->changes);
    free(append->stretches);
}

/* The lock is on the export itself, and is flock()'s, which is what every release looks for. */
static int open_locked(struct append *append, int64_t *bytes, struct error *err)
{
    const char *path = append->path;
    AUTO_CLOSE int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOCTTY, DEFFILEMODE);
    struct stat locked = {0}, named;
    if (fd < 0)
        return error_errno(err, -errno, "cannot write %s", path);
    int r = flock(fd, LOCK_EX | LOCK_NB) < 0 || fstat(fd, &locked) < 0 ? -errno : 0;
    if (r < 0 && r != -EWOULDBLOCK)
        return error_errno(err, r, "cannot lock %s", path);
    /* The other may also have set the file aside, just before it let go. */
    if (r < 0 || stat(path, &named) < 0 || named.st_ino != locked.st_ino)
        return error_set(err, -EBUSY, "another export is adding to %s", path);
    if (!S_ISREG(locked.st_mode))
        return error_set(err, -EINVAL, "%s is no regular file, so it cannot be added to", path);
    close_cleanup(&append->fd);
    append->fd = TAKE_FD(fd);
    *bytes = locked.st_size;
    return 0;
}

/* Leaves the manifest zeroed if the file is to be started. */
static int read_manifest(struct append *append, int64_t bytes, struct error *err)
{
    struct manifest *manifest = &append->manifest;
    const char *path = append->path, *device = append->request->device;
    int r = manifest_load(path, manifest, err);
    if (r < 0)
        return r;
    if (bytes == 0 && !manifest->set_aside) {
        manifest_clear(manifest);
        return 0;
    }
    if (r == 0)
        return error_set(err, -EEXIST,
                         "%s has no %s.state to say what it holds; let --append start a new file",
                         path, path);
    if (manifest->format != append->request->format ||
        !text_equal(manifest->device, device ? device : ""))
        return error_set(err, -EINVAL,
                         "%s was started with --format %s and %s%s; give the same, or another file",
                         path, export_format_name(manifest->format),
                         manifest->device[0] ? "--device " : "no --device", manifest->device);
    if (bytes < manifest->bytes || (bytes > manifest->bytes && !manifest->adding))
        return error_set(err, -ESTALE,
                         "something else has changed %s, which had %" PRId64
                         " bytes and has %" PRId64 "; move it away to start again",
                         path, manifest->bytes, bytes);
    return 0;
}

/* What is settled is read first, so that the catalog has at least that. */
static int read_log(struct append *append, struct error *err)
{
    const struct export_request *request = append->request;
    int r = catalog_settled_ms(request->db, request->device, &append->settled_ms, err);
    if (r < 0 || (r = catalog_load(request->db, request->device, &append->catalog, err)) < 0)
        return r;
    r = changes_read(request->db, append->manifest.change_id, INT32_MAX, &append->changes, err);
    if (r < 0)
        return r;
    append->stretches = calloc(append->catalog->series_count + 1, sizeof(*append->stretches));
    return append->stretches ? 0 : error_no_memory(err);
}

/* Returns whether any is not empty. */
static bool stretch_to_goals(struct append *append)
{
    bool any = false;
    for (size_t i = 0; i < append->catalog->series_count; i++) {
        const struct series *series = &append->catalog->series[i];
        const struct manifest_mark *mark =
            series->awaited ? NULL : manifest_find(&append->manifest, series);
        append->stretches[i] =
            (struct stretch){series, mark ? mark->done_ms : 0, mark ? mark->goal_ms : 0};
        if (mark && !sent_again_is_empty(mark->again))
            append->stretches[i] =
                (struct stretch){series, mark->again.from_ms - 1, mark->again.to_ms - 1};
        any = any || !stretch_is_empty(&append->stretches[i]);
    }
    return any;
}

static bool name_aside(const struct append *append, int number, char *name, size_t size)
{
    struct stat existing;
    snprintf(name, size, "%s.%d", append->path, number);
    return lstat(name, &existing) < 0;
}

static int set_aside(struct append *append, struct error *err)
{
    char *name = append->result->set_aside;
    if (!name_aside(append, append->manifest.set_aside, name, sizeof(append->result->set_aside)))
        return 0; /* an interrupted run got this far */
    int64_t bytes;
    int r = atomic_file_rename_new(append->path, name);
    if (r < 0)
        return error_errno(err, r, "cannot rename %s to %s", append->path, name);
    r = open_locked(append, &bytes, err);
    return r < 0 ? r : atomic_file_sync_name(append->path, err);
}

/* Returns the file's new length in *bytes. */
static int write_to_goals(struct append *append, int64_t *bytes, struct error *err)
{
    const struct manifest *manifest = &append->manifest;
    AUTO_FREE char *buffer = malloc(EXPORT_BUFFER_BYTES);
    AUTO_CLOSE int fd = fcntl(append->fd, F_DUPFD_CLOEXEC, 0);
    AUTO_FCLOSE FILE *out = buffer && fd >= 0 ? fdopen(fd, "r+") : NULL;
    if (!out)
        return error_errno(err, -errno, "cannot write %s", append->path);
    (void)TAKE_FD(fd);
    setvbuf(out, buffer, _IOFBF, EXPORT_BUFFER_BYTES);
    if (fseeko(out, manifest->bytes, SEEK_SET) < 0)
        return error_errno(err, -errno, "cannot write %s", append->path);

    stretch_to_goals(append);
    const struct export_part part = {.catalog = append->catalog,
                                     .stretches = append->stretches,
                                     .columns = manifest->columns,
                                     .header = manifest->bytes == 0,
                                     .first_record = manifest->lines};
    int r = export_part(append->request, &part, out, &append->result->export, err);
    if (r < 0)
        return error_prefix(err, r, "%s is incomplete until the next --append", append->path);
    /* It is shorter than an interrupted attempt only if retention has taken rows since. */
    off_t end = ftello(out);
    if (end < 0 || ftruncate(append->fd, end) < 0 || fsync(append->fd) < 0)
        return error_errno(err, -errno, "cannot write %s", append->path);
    *bytes = end;
    return 0;
}

static int carry_out(struct append *append, struct error *err)
{
    struct manifest *manifest = &append->manifest;
    int64_t lines_before = append->result->export.lines;
    int r = manifest->set_aside ? set_aside(append, err) : 0;
    if (r < 0 || (r = write_to_goals(append, &manifest->bytes, err)) < 0)
        return r;
    for (struct manifest_mark *mark = manifest->marks;
         mark < manifest->marks + manifest->mark_count; mark++) {
        /* A series gave no rows if it is awaited, or has moved since an interrupted run. */
        const struct series *series = catalog_series(append->catalog, mark->series_id);
        if (series && (series->awaited || series->first_ms != mark->first_ms))
            continue;
        if (sent_again_is_empty(mark->again))
            mark->done_ms = mark->goal_ms;
        mark->again = (struct sent_again){0};
    }
    manifest->lines += append->result->export.lines - lines_before;
    manifest->adding = false;
    manifest->set_aside = 0;
    return manifest_save(append->path, manifest, err);
}

/* A round that some device has yet to commit waits for the next run, so that it is one line. */
static int find_goal(const struct append *append, const struct series *series, int64_t *goal_ms,
                     struct error *err)
{
    const struct export_request *request = append->request;
    int64_t last_ms = INT64_MAX;
    int r = 0;
    if (series->live && append->settled_ms != INT64_MAX)
        r = stream_last_before(request->db, series, export_format_order(request->format),
                               append->settled_ms, &last_ms, err);
    *goal_ms = MIN(stretch_within(series, request->period).until_ms, last_ms);
    return r;
}

static int set_goals(struct append *append, bool starting, bool same_log, bool repeating,
                     struct error *err)
{
    const struct catalog *catalog = append->catalog;
    AUTO_FREE struct manifest_mark *marks = calloc(catalog->series_count + 1, sizeof(*marks));
    if (!marks)
        return error_no_memory(err);
    for (size_t i = 0; i < catalog->series_count; i++) {
        const struct series *series = &catalog->series[i];
        const struct manifest_mark *old =
            same_log ? manifest_find_id(&append->manifest, series->id) : NULL;
        if (old && old->first_ms != series->first_ms && !series->awaited)
            old = NULL;
        int64_t done_ms = old ? old->done_ms : series->first_ms - 1;
        if (starting)
            done_ms = stretch_within(series, append->request->period).after_ms;
        int64_t goal_ms;
        const int r = find_goal(append, series, &goal_ms, err);
        if (r < 0)
            return r;
        marks[i] = old ? *old
                       : (struct manifest_mark){.series_id = series->id,
                                                .first_ms = series->first_ms,
                                                .skipped_ms = done_ms + 1 - series->first_ms};
        marks[i].done_ms = done_ms;
        marks[i].goal_ms = repeating || series->awaited ? done_ms : MAX(done_ms, goal_ms);
    }
    free(append->manifest.marks);
    append->manifest.marks = TAKE(marks);
    append->manifest.mark_count = catalog->series_count;
    return 0;
}

/* The columns include those of channels that have nothing new just now, but soon will. */
static int start_file(struct append *append, struct error *err)
{
    const struct export_request *request = append->request;
    struct manifest *manifest = &append->manifest;
    for (size_t i = 0; i < append->catalog->series_count; i++)
        if (append->catalog->series[i].live)
            append->stretches[i].until_ms = INT64_MAX;
    json_decref(manifest->columns);
    manifest->columns = columns_of(append->stretches, append->catalog->series_count);
    if (!manifest->columns)
        return error_no_memory(err);
    text_copy(manifest->uuid, sizeof(manifest->uuid), append->catalog->uuid);
    text_copy(manifest->device, sizeof(manifest->device), request->device ? request->device : "");
    manifest->format = request->format;
    manifest->bytes = 0;
    return 0;
}

/* Returns whether any rows are to be added again. */
static bool follow_changes(struct append *append)
{
    bool any = false;
    for (size_t i = 0; i < append->changes.count; i++) {
        const struct series_change *change = &append->changes.each[i];
        struct manifest_mark *mark = manifest_find_id(&append->manifest, change->series_id);
        if (!mark || !sent_again_follow(change, &mark->first_ms, &mark->done_ms, &mark->again))
            continue;
        mark->goal_ms += change->shift_ms;
        mark->again.from_ms = MAX(mark->again.from_ms, mark->first_ms + mark->skipped_ms);
        any = any || !sent_again_is_empty(mark->again);
    }
    return any;
}

/* Plans either the rows that are to be added again, or the new ones. Returns 1 with the manifest
 * saved, or 0 if there are none. */
static int plan(struct append *append, bool same_log, bool repeating, struct error *err)
{
    struct manifest *manifest = &append->manifest;
    bool starting = !manifest->columns;
    int r = set_goals(append, starting, same_log, repeating, err);
    if (r < 0)
        return r;
    if (!stretch_to_goals(append) && !starting)
        return 0;

    bool fits = same_log && (export_format_order(manifest->format) == STREAM_BY_TIME ||
                             columns_cover(manifest->columns, append->stretches,
                                           append->catalog->series_count));
    if (!starting && !fits) {
        char name[sizeof(append->result->set_aside)];
        for (manifest->set_aside = 1; !name_aside(append, manifest->set_aside, name, sizeof(name));)
            manifest->set_aside++;
    }
    if (!fits && (r = start_file(append, err)) < 0)
        return r;
    manifest->adding = true;
    r = manifest_save(append->path, manifest, err);
    return r < 0 ? r : 1;
}

int export_append(const struct export_request *request, const char *path,
                  struct append_result *result, struct error *err)
{
    CLEANUP(append_clear)
    struct append append = {.request = request, .result = result, .path = path, .fd = -1};
    int64_t bytes = 0;
    int r = open_locked(&append, &bytes, err);
    if (r < 0 || (r = read_manifest(&append, bytes, err)) < 0 || (r = read_log(&append, err)) < 0)
        return r;

    result->export.simulated = append.catalog->simulated;
    bool same_log = text_equal(append.manifest.uuid, append.catalog->uuid);
    if (same_log && append.manifest.adding && (r = carry_out(&append, err)) < 0)
        return r;

    result->repeated = same_log && follow_changes(&append);
    append.manifest.change_id = append.changes.last_id;
    r = result->repeated ? plan(&append, true, true, err) : 0;
    if (r > 0)
        r = carry_out(&append, err);
    if (r >= 0)
        r = plan(&append, same_log, false, err);
    return r > 0 ? carry_out(&append, err) : r;
}
