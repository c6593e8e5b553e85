#include "status/health.h"

#include <string.h>

#include "base/clock.h"
#include "base/member.h"
#include "base/text.h"
#include "status/health_checks.h"

#define MEGABYTE INT64_C(1000000)

static const char *const verdict_names[] = {"ok", "warning", "critical", "unknown"};

const struct health_settings health_default_settings = {
    .thresholds = {.disk_warning_bytes = 100 * MEGABYTE,
                   .disk_critical_bytes = 20 * MEGABYTE,
                   .wal_warning_bytes = 64 * MEGABYTE,
                   .lag_warning_ms = 10 * MS_PER_MIN},
};

int health_ignore(struct health_settings *settings, const char *name, struct error *err)
{
    char known[256] = "";
    for (size_t i = 0; health_checks[i].name; i++) {
        if (strcmp(health_checks[i].name, name) == 0) {
            settings->ignored |= UINT32_C(1) << i;
            return 0;
        }
        text_append(known, sizeof(known), "%s%s", i ? ", " : "", health_checks[i].name);
    }
    return error_set(err, -EINVAL, "`%s` is no check; they are %s", name, known);
}

/* Retention holds the free space near `min_free`, which is then no trouble. */
static struct health_thresholds allow_for_retention(const json_t *overview,
                                                    const struct health_settings *settings)
{
    struct health_thresholds thresholds = settings->thresholds;
    int64_t min_free = member_integer(json_object_get(overview, "storage"), "min_free_bytes");
    if (min_free > 0 && !settings->disk_warning_chosen)
        thresholds.disk_warning_bytes = MIN(thresholds.disk_warning_bytes, min_free / 2);
    if (min_free > 0 && !settings->disk_critical_chosen)
        thresholds.disk_critical_bytes = MIN(thresholds.disk_critical_bytes, min_free / 4);
    return thresholds;
}

int health_evaluate(const json_t *overview, const struct health_settings *settings,
                    struct health_report *report, struct error *err)
{
    const struct health_thresholds thresholds = allow_for_retention(overview, settings);
    AUTO_JSON json_t *checks = json_array();
    enum health_verdict worst = VERDICT_OK;
    char troubles[sizeof(report->summary)] = "";
    for (size_t i = 0; health_checks[i].name; i++) {
        if (settings->ignored & (UINT32_C(1) << i))
            continue;
        const char *name = health_checks[i].name;
        struct health_outcome outcome = {0};
        health_checks[i].run(overview, &thresholds, &outcome);
        worst = MAX(worst, outcome.verdict);
        if (outcome.verdict != VERDICT_OK)
            text_append(troubles, sizeof(troubles), "%s%s: %s", *troubles ? "; " : "", name,
                        outcome.text);

        json_t *check = json_pack("{s:s, s:s, s:o}", "name", name, "status",
                                  verdict_names[outcome.verdict], "text", json_text(outcome.text));
        if (json_array_append_new(checks, check) < 0)
            return error_no_memory(err);
    }
    *report =
        health_report_unchecked(worst, *troubles ? troubles : member_text(overview, "summary"));
    report->checks = TAKE(checks);
    return 0;
}

struct health_report health_report_unchecked(enum health_verdict verdict, const char *reason)
{
    struct health_report report = {.verdict = verdict};
    text_copy(report.summary, sizeof(report.summary), reason);
    return report;
}

json_t *health_report_to_json(const struct health_report *report)
{
    return json_pack("{s:s, s:o, s:o}", "status", verdict_names[report->verdict], "summary",
                     json_text(report->summary), "checks",
                     report->checks ? json_incref(report->checks) : json_array());
}

void health_report_clear(struct health_report *report)
{
    json_decref(TAKE(report->checks));
}
