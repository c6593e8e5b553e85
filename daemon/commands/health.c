/* `health` is a Nagios plug-in. */
#include "status/health.h"

#include <inttypes.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "commands/cli/print.h"
#include "commands/status.h"
#include "status/overview.h"

static const char *const verdict_titles[] = {"OK", "WARNING", "CRITICAL", "UNKNOWN"};

static int read_thresholds(const struct ctl *ctl, struct health_settings *settings,
                           struct error *err)
{
    struct health_thresholds *thresholds = &settings->thresholds;
    const struct {
        const char *name;
        int (*parse)(const char *text, int64_t *value, struct error *err);
        int64_t *value;
    } limits[] = {
        {"disk-warning", size_parse, &thresholds->disk_warning_bytes},
        {"disk-critical", size_parse, &thresholds->disk_critical_bytes},
        {"wal-warning", size_parse, &thresholds->wal_warning_bytes},
        {"lag-warning", duration_parse, &thresholds->lag_warning_ms},
    };
    for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
        const char *text = ctl_option(ctl, limits[i].name);
        int r = text ? limits[i].parse(text, limits[i].value, err) : 0;
        if (r < 0)
            return error_prefix(err, r, "--%s", limits[i].name);
    }
    settings->disk_warning_chosen = ctl_option(ctl, "disk-warning") != NULL;
    settings->disk_critical_chosen = ctl_option(ctl, "disk-critical") != NULL;
    return 0;
}

static int read_ignored(const struct ctl *ctl, struct health_settings *settings, struct error *err)
{
    char names[256];
    text_copy(names, sizeof(names), ctl_option(ctl, "ignore") ?: "");
    char *rest = NULL;
    for (char *name = strtok_r(names, ",", &rest); name; name = strtok_r(NULL, ",", &rest)) {
        const int r = health_ignore(settings, name, err);
        if (r < 0)
            return error_prefix(err, r, "--ignore");
    }
    return 0;
}

/* A newline would end Nagios's summary, and a bar would start its performance data. */
static void print_plain(const char *text)
{
    char plain[4096];
    text_copy(plain, sizeof(plain), text);
    text_make_printable(plain);
    for (const char *c = plain; *c; c++)
        putchar(*c == '|' ? '/' : *c);
}

static void print_performance(const json_t *overview)
{
    const json_t *devices = json_object_get(overview, "devices"), *device;
    size_t i, online = 0;
    json_array_foreach (devices, i, device) {
        online += overview_is_online(device);
    }
    printf(" | online=%zu;;;0;%zu", online, json_array_size(devices));

    static const char *const sizes[] = {"free_bytes", "log_bytes", "wal_bytes", "queued_bytes"};
    const json_t *storage = json_object_get(overview, "storage");
    for (i = 0; i < ARRAY_SIZE(sizes); i++)
        if (member_known(storage, sizes[i]))
            printf(" %s=%" PRId64 "B", sizes[i], member_integer(storage, sizes[i]));
}

/* `overview` is NULL if no check could be run. Returns the verdict. */
static int print_report(const struct ctl *ctl, const struct health_report *report,
                        const json_t *overview)
{
    if (ctl_wants_json(ctl)) {
        AUTO_JSON json_t *object = health_report_to_json(report);
        struct error err;
        return ctl_print_json(object, &err) < 0 ? VERDICT_UNKNOWN : (int)report->verdict;
    }

    printf("PLUMBD %s - ", verdict_titles[report->verdict]);
    print_plain(report->summary);
    if (overview)
        print_performance(overview);
    putchar('\n');

    size_t i;
    const json_t *check;
    json_array_foreach (report->checks, i, check) {
        printf("%-8s  %s: ", member_text(check, "status"), member_text(check, "name"));
        print_plain(member_text(check, "text"));
        putchar('\n');
    }
    return (int)report->verdict;
}

static int print_unchecked(const struct ctl *ctl, enum health_verdict verdict,
                           const struct error *err)
{
    const struct health_report report = health_report_unchecked(verdict, err->text);
    return print_report(ctl, &report, NULL);
}

static int run_health(struct ctl *ctl, struct error *err)
{
    struct health_settings settings = health_default_settings;
    int r = read_thresholds(ctl, &settings, err);
    if (r >= 0)
        r = read_ignored(ctl, &settings, err);
    if (r < 0)
        return r;

    AUTO_JSON json_t *overview = NULL;
    r = status_ask_overview(ctl, &overview, err);
    if (r == -EHOSTDOWN || r == -ETIMEDOUT)
        return print_unchecked(ctl, VERDICT_CRITICAL, err);

    CLEANUP(health_report_clear) struct health_report report = {0};
    if (r >= 0)
        r = health_evaluate(overview, &settings, &report, err);
    return r < 0 ? r : print_report(ctl, &report, overview);
}

/* Nagios would take 1 or 2 for a verdict. */
static int report_unknown(const struct ctl *ctl, const struct error *err)
{
    return print_unchecked(ctl, VERDICT_UNKNOWN, err);
}

static const struct program_option options[] = {
    {"disk-warning", 0, "SIZE", "warn with less free space than this; 100MB by default"},
    {"disk-critical", 0, "SIZE", "be critical with less than this; 20MB by default"},
    {"wal-warning", 0, "SIZE", "warn with a larger write-ahead log; 64MB by default"},
    {"lag-warning", 0, "DURATION", "warn with a destination further behind; 10min by default"},
    {"ignore", 0, "CHECKS", "leave these checks out, such as clock,forwarding"},
    {0},
};

const struct command health_command = {
    .name = "health",
    .summary = "check the site, with Nagios's exit statuses",
    .options = options,
    .run = run_health,
    .report_failure = report_unknown,
};
