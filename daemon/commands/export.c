#include <inttypes.h>
#include <sys/stat.h>

#include "base/atomic_file.h"
#include "base/log.h"
#include "commands/cli/meter.h"
#include "commands/cli/output_file.h"
#include "commands/cli/selection.h"
#include "export/append.h"

static int read_format(struct ctl *ctl, bool to_file, enum export_format *format, struct error *err)
{
    const char *name = ctl_option(ctl, "format");
    bool json = ctl_wants_json(ctl) && !to_file;
    *format = json ? EXPORT_JSONL : EXPORT_CSV;
    int r = name ? export_format_parse(name, format, err) : 0;
    if (r >= 0 && json && *format != EXPORT_JSONL)
        r = error_set(err, -EINVAL, "--json with --format %s needs a file: add -o FILE", name);
    return r;
}

static int write_file(const struct export_request *request, const char *path,
                      struct export_result *result, struct error *err)
{
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;
    int r = atomic_file_open(path, ATOMIC_FILE_REPLACE, DEFFILEMODE, &file, err);
    if (r < 0 || (r = export_all(request, atomic_file_stream(file), result, err)) < 0)
        return r;
    return atomic_file_commit(file, err);
}

static int announce(struct ctl *ctl, const char *path, bool appended,
                    const struct append_result *result, struct error *err)
{
    int64_t lines = result->export.lines;
    char contents[64];
    snprintf(contents, sizeof(contents), "%" PRId64 " %s%s", lines, lines == 1 ? "line" : "lines",
             appended ? " added" : "");
    json_t *facts =
        json_pack("{sI sb so}", "lines", (json_int_t)lines, "simulated", result->export.simulated,
                  "set_aside", json_text_or_null(result->set_aside));
    return output_announce(ctl, path, contents, facts, err);
}

static int run_export(struct ctl *ctl, struct error *err)
{
    const char *output = ctl_option(ctl, "output"), *append = ctl_option(ctl, "append");
    if (output && append)
        return ctl_usage(ctl, error_set(err, -EINVAL, "give --output or --append, not both"));
    if (append && output_is_stdout(append))
        return ctl_usage(ctl, error_set(err, -EINVAL, "--append needs a file"));
    const char *path = append ? append : output_is_stdout(output) ? NULL : output;

    struct meter meter;
    struct export_request request = {.program_name = output_file_name(ctl_paths(ctl)->path),
                                     .progress = &meter.progress};
    struct selection selection;
    int r = read_format(ctl, path, &request.format, err);
    if (r < 0)
        return ctl_usage(ctl, r);
    if ((path && (r = output_check(ctl, path, err)) < 0) ||
        (r = selection_read(ctl, &selection, err)) < 0)
        return r;
    request.db = selection.db;
    request.period = selection.period;
    request.device = selection.device;

    struct append_result result = {0};
    meter_start(&meter);
    meter.wanted = meter.wanted && (path || !isatty(STDOUT_FILENO));
    if (append)
        r = export_append(&request, path, &result, err);
    else if (path)
        r = write_file(&request, path, &result.export, err);
    else
        r = export_all(&request, stdout, &result.export, err);
    meter_clear(&meter);
    if (r < 0)
        return r;

    if (result.export.simulated)
        log_warning("these readings are simulated, not measured");
    if (result.repeated)
        log_warning("some readings in %s have been corrected since, so they were added again; the "
                    "earlier lines are still there",
                    path);
    if (result.set_aside[0])
        log_warning("the columns or the log have changed, so %s starts anew; the old file is %s",
                    path, result.set_aside);
    return path ? announce(ctl, path, append, &result, err) : 0;
}

static const struct program_option options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {"format", 0, "csv|wide|toa5|jsonl", "how to lay them out (default: csv)"},
    {"output", 'o', "FILE", "write this file, in place of standard output"},
    {"append", 0, "FILE", "add to this file what it does not have yet"},
    {0},
};

const struct command export_command = {
    .name = "export",
    .summary = "write readings as CSV or TOA5",
    .options = options,
    .run = run_export,
};
