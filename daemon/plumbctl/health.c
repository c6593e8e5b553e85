/* plumbctl health: a Nagios plug-in. */
#include <inttypes.h>
#include <string.h>

#include "base/clock.h"
#include "base/number.h"
#include "base/text.h"
#include "base/timetext.h"
#include "plumbctl/checks.h"
#include "plumbctl/operate.h"
#include "plumbctl/overview.h"

#define MEGABYTE INT64_C(1000000)

static const char *const verdict_names[] = {"ok", "warning", "critical", "unknown"};
static const char *const verdict_titles[] = {"OK", "WARNING", "CRITICAL", "UNKNOWN"};

static int read_thresholds(struct ctl *ctl, struct thresholds *thresholds, struct error *err)
{
    *thresholds =
        (struct thresholds){100 * MEGABYTE, 20 * MEGABYTE, 64 * MEGABYTE, 10 * MS_PER_MIN};
    const struct {
        const char *name;
        int (*parse)(const char *text, int64_t *value, struct error *err);
        int64_t *value;
    } options[] = {
        {"disk-warning", size_parse, &thresholds->disk_warning_bytes},
        {"disk-critical", size_parse, &thresholds->disk_critical_bytes},
        {"wal-warning", size_parse, &thresholds->wal_warning_bytes},
        {"lag-warning", duration_parse, &thresholds->lag_warning_ms},
    };
    for (size_t i = 0; i < ARRAY_SIZE(options); i++) {
        const char *text = ctl_option(ctl, options[i].name);
        int r = text ? options[i].parse(text, options[i].value, err) : 0;
        if (r < 0)
            return error_prefix(err, r, "--%s", options[i].name);
    }
    return 0;
}

/* Retention holds the free space near `min_free`, which is then no trouble. */
static void allow_for_retention(const struct ctl *ctl, const json_t *overview,
                                struct thresholds *thresholds)
{
    int64_t min_free = member_integer(json_object_get(overview, "storage"), "min_free_bytes");
    if (min_free > 0 && !ctl_option(ctl, "disk-warning"))
        thresholds->disk_warning_bytes = MIN(thresholds->disk_warning_bytes, min_free / 2);
    if (min_free > 0 && !ctl_option(ctl, "disk-critical"))
        thresholds->disk_critical_bytes = MIN(thresholds->disk_critical_bytes, min_free / 4);
}

/* Sets a bit for each ignored check, by its place in the list. */
static int read_ignored(const struct ctl *ctl, uint32_t *ignored, struct error *err)
{
    char names[256], known[256] = "";
    text_copy(names, sizeof(names), ctl_option(ctl, "ignore") ? ctl_option(ctl, "ignore") : "");
    char *rest = NULL;
    for (char *name = strtok_r(names, ",", &rest); name; name = strtok_r(NULL, ",", &rest)) {
        size_t i = 0;
        while (health_checks[i].name && strcmp(health_checks[i].name, name) != 0)
            i++;
        if (health_checks[i].name) {
            *ignored |= UINT32_C(1) << i;
            continue;
        }
        for (i = 0; health_checks[i].name; i++)
            text_append(known, sizeof(known), "%s%s", i ? ", " : "", health_checks[i].name);
        return error_set(err, -EINVAL, "--ignore: `%s` is no check; they are %s", name, known);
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

/* `checks` and `overview` are NULL if no check could be run. Returns the verdict. */
static int report(const struct ctl *ctl, enum health_verdict verdict, const char *summary,
                  json_t *checks, const json_t *overview)
{
    if (ctl_wants_json(ctl)) {
        AUTO_JSON json_t *all =
            json_pack("{s:s, s:o, s:o}", "status", verdict_names[verdict], "summary",
                      json_text(summary), "checks", checks ? json_incref(checks) : json_array());
        struct error err;
        return ctl_print_json(all, &err) < 0 ? VERDICT_UNKNOWN : (int)verdict;
    }

    printf("PLUMBD %s - ", verdict_titles[verdict]);
    print_plain(summary);
    if (overview)
        print_performance(overview);
    putchar('\n');

    size_t i;
    const json_t *check;
    json_array_foreach (checks, i, check) {
        printf("%-8s  %s: ", member_text(check, "status"), member_text(check, "name"));
        print_plain(member_text(check, "text"));
        putchar('\n');
    }
    return (int)verdict;
}

static int run_checks(const struct ctl *ctl, const json_t *overview,
                      const struct thresholds *thresholds, uint32_t ignored, struct error *err)
{
    AUTO_JSON json_t *checks = json_array();
    enum health_verdict worst = VERDICT_OK;
    char troubles[4096] = "";
    for (size_t i = 0; health_checks[i].name; i++) {
        if (ignored & (UINT32_C(1) << i))
            continue;
        const char *name = health_checks[i].name;
        struct health_outcome outcome = {0};
        health_checks[i].run(overview, thresholds, &outcome);
        worst = MAX(worst, outcome.verdict);
        if (outcome.verdict != VERDICT_OK)
            text_append(troubles, sizeof(troubles), "%s%s: %s", *troubles ? "; " : "", name,
                        outcome.text);

        json_t *check = json_pack("{s:s, s:s, s:o}", "name", name, "status",
                                  verdict_names[outcome.verdict], "text", json_text(outcome.text));
        if (json_array_append_new(checks, check) < 0)
            return error_no_memory(err);
    }
    return report(ctl, worst, *troubles ? troubles : member_text(overview, "summary"), checks,
                  overview);
}

int operate_health(struct ctl *ctl, struct error *err)
{
    struct thresholds thresholds;
    uint32_t ignored = 0;
    int r = read_thresholds(ctl, &thresholds, err);
    if (r >= 0)
        r = read_ignored(ctl, &ignored, err);
    if (r < 0)
        return r;

    AUTO_JSON json_t *overview = NULL;
    r = overview_get(ctl, &overview, err);
    if (r == -EHOSTDOWN || r == -ETIMEDOUT)
        return report(ctl, VERDICT_CRITICAL, err->text, NULL, NULL);
    if (r < 0)
        return r;
    allow_for_retention(ctl, overview, &thresholds);
    return run_checks(ctl, overview, &thresholds, ignored, err);
}

int operate_health_unknown(const struct ctl *ctl, const struct error *err)
{
    return report(ctl, VERDICT_UNKNOWN, err->text, NULL, NULL);
}
