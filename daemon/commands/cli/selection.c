#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <string.h>
#include <sys/stat.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "commands/cli/selection.h"

#define METER_PERIOD_US (200 * US_PER_MS)

int selection_read(struct ctl *ctl, struct selection *selection, struct error *err)
{
    struct selection read = {
        .period = PERIOD_ALL,
        .device = ctl_option(ctl, "device"),
        .now_ms = clock_utc_ms(),
        .commit_interval_ms = ctl_commit_interval_ms(ctl),
    };
    int r = ctl_period(ctl, &read.period.from_ms, &read.period.to_ms, err);
    if (r < 0 || (r = ctl_log(ctl, &read.db, err)) < 0)
        return r;
    if (read.device && (r = catalog_check_device(read.db, read.device, err)) < 0)
        return r;
    *selection = read;
    return 0;
}

int selection_close_period(struct selection *selection, struct error *err)
{
    struct period *period = &selection->period, log;
    int r = catalog_extent(selection->db, selection->device, &log, err);
    if (r < 0)
        return r;
    bool empty = log.from_ms == log.to_ms, has_start = period->from_ms != PERIOD_ALL.from_ms;
    if (period->to_ms == PERIOD_ALL.to_ms) {
        bool until_now = has_start || empty || db_has_writer(selection->db);
        period->to_ms = until_now ? MAX(selection->now_ms, log.to_ms) : log.to_ms;
    }
    if (!has_start)
        period->from_ms =
            !empty && log.from_ms < period->to_ms ? log.from_ms : period->to_ms - MS_PER_DAY;
    if (period->from_ms >= period->to_ms)
        return error_set(err, -EINVAL, "--from is in the future");
    return 0;
}

int records_integer_option(struct ctl *ctl, const char *name, int64_t min, int64_t max,
                           int64_t *value, struct error *err)
{
    const char *text = ctl_option(ctl, name);
    int r = text ? integer_parse(text, min, max, value, err) : 0;
    return r < 0 ? ctl_usage(ctl, error_prefix(err, r, "--%s", name)) : 0;
}

int records_print_json(json_t *value, struct error *err)
{
    AUTO_JSON json_t *owned = value;
    return owned ? ctl_print_json(owned, err) : error_no_memory(err);
}

const char *records_file_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool records_is_stdout(const char *path)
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
    return same_file(a, b) || (text_equal(records_file_name(a), records_file_name(b)) &&
                               same_file(dirname(first), dirname(second)));
}

int records_check_output(struct ctl *ctl, const char *path, struct error *err)
{
    static const char *const suffixes[] = {"", "-wal", "-shm", "-journal", "-lock"};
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

int records_announce(struct ctl *ctl, const char *path, const char *contents, json_t *facts,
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
    return ctl_print_json(object, err);
}

static int meter_report(void *context, const char *doing, double done, struct error *err)
{
    struct meter *meter = context;
    int r = atomic_file_check_signals(err);
    if (r < 0) {
        meter_clear(meter);
        return r;
    }
    if (!meter->wanted || clock_now_us() < meter->next_us)
        return 0;
    meter->next_us = clock_now_us() + METER_PERIOD_US;
    meter->shown = true;
    if (isnan(done))
        fprintf(stderr, "\r%s\033[K", doing);
    else
        fprintf(stderr, "\r%s: %.0f%%\033[K", doing, floor(100 * done));
    return 0;
}

void meter_start(struct meter *meter)
{
    *meter = (struct meter){.progress = {meter_report, meter}, .wanted = isatty(STDERR_FILENO)};
}

void meter_clear(struct meter *meter)
{
    if (meter->shown)
        fputs("\r\033[K", stderr);
    meter->shown = false;
}
