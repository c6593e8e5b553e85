#include "export/report/report.h"

#include <sys/stat.h>

#include "base/atomic_file.h"
#include "base/timetext.h"
#include "commands/cli/meter.h"
#include "commands/cli/output_file.h"
#include "commands/cli/selection.h"

static int run_report(struct ctl *ctl, struct error *err)
{
    const char *path = ctl_option(ctl, "output");
    if ((!path && isatty(STDOUT_FILENO)) || (output_is_stdout(path) && ctl_wants_json(ctl)))
        return ctl_usage(ctl, error_set(err, -EINVAL, "name the report's file: -o report.html"));
    if (output_is_stdout(path))
        path = NULL;

    struct selection selection;
    int r = path ? output_check(ctl, path, err) : 0;
    if (r < 0 || (r = selection_read(ctl, &selection, err)) < 0)
        return r;
    bool to_the_end = !ctl_option(ctl, "to");
    AUTO_ATOMIC_FILE struct atomic_file *file = NULL;
    if ((r = selection_close_period(&selection, err)) < 0 ||
        (path && (r = atomic_file_open(path, ATOMIC_FILE_REPLACE, DEFFILEMODE, &file, err)) < 0))
        return r;

    struct meter meter;
    meter_start(&meter);
    const struct report_request request = {
        .db = selection.db,
        .site = ctl_site_if_valid(ctl),
        .device = selection.device,
        .title = ctl_option(ctl, "title"),
        .period = selection.period,
        .to_the_end = to_the_end,
        .now_ms = selection.now_ms,
        .commit_interval_ms = selection.commit_interval_ms,
        .progress = &meter.progress,
    };
    r = report_write(&request, file ? atomic_file_stream(file) : stdout, err);
    meter_clear(&meter);
    if (r < 0 || !file || (r = atomic_file_commit(file, err)) < 0)
        return r;

    char contents[128];
    snprintf(contents, sizeof(contents), "a report from %s to %s",
             time_format(request.period.from_ms).text, time_format(request.period.to_ms).text);
    json_t *facts = json_pack("{sI sI}", "from_ms", (json_int_t)request.period.from_ms, "to_ms",
                              (json_int_t)request.period.to_ms);
    return output_announce(ctl, path, contents, facts, err);
}

static const struct program_option options[] = {
    CTL_OPTION_FROM,
    CTL_OPTION_TO,
    CTL_OPTION_DEVICE,
    {"output", 'o', "FILE", "the HTML file to write"},
    {"title", 0, "TEXT", "its heading (default: the site's name)"},
    {0},
};

const struct command report_command = {
    .name = "report",
    .summary = "write a report as one HTML file, to send or to print",
    .options = options,
    .run = run_report,
};
