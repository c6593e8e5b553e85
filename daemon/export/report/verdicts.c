/* How alarms, charts and chains stood at the end of the period. */
#include "alarm/inputs.h"
#include "base/text.h"
#include "export/report/contents.h"

/* A period may reach into the future, where nothing is missing yet. */
bool report_is_stale(const struct report *report, const struct latest_reading *reading)
{
    const struct report_request *request = report->request;
    int64_t end_ms = MAX(MIN(request->period.to_ms, request->now_ms), reading->ts_ms);
    return latest_is_stale(reading, end_ms, request->commit_interval_ms);
}

bool report_is_open(const struct report *report, const struct alarm_row *row)
{
    const struct report_request *request = report->request;
    return row->cleared_ms == 0 ||
           (!request->to_the_end && row->cleared_ms >= request->period.to_ms);
}

struct period report_period_of(const struct report *report, const struct alarm_row *row)
{
    const struct report_request *request = report->request;
    const int64_t from_ms = MAX(row->raised_ms, request->period.from_ms);
    const int64_t to_ms =
        MIN(row->cleared_ms ? row->cleared_ms : request->now_ms, request->period.to_ms);
    return (struct period){from_ms, MAX(from_ms, to_ms)};
}

const struct alarm_row *report_beyond_range(const struct report *report, const char *alarm)
{
    const struct alarm_row *worst = NULL;
    for (size_t i = 0; i < report->alarm_count; i++) {
        const struct alarm_row *row = &report->alarms[i];
        if (row->peak_beyond_range && (!worst || row->level >= worst->level) &&
            (!alarm || text_equal(row->name, alarm)))
            worst = row;
    }
    return worst;
}

static enum alarm_level report_level(const struct report *report, const char *alarm)
{
    for (size_t i = report->alarm_count; i-- > 0;)
        if (report_is_open(report, &report->alarms[i]) && text_equal(report->alarms[i].name, alarm))
            return report->alarms[i].level;
    return LEVEL_CLEAR;
}

bool report_covers(const struct report *report, const struct alarm *alarm)
{
    return !report->request->device || alarm_reads_device(alarm, report->request->device);
}

const struct chart *report_chart(const struct report *report, const char *device,
                                 const char *channel, enum alarm_quantity of)
{
    for (size_t i = 0; i < report->chart_count; i++) {
        const struct subject *subject = &report->charts[i].subject;
        if (subject->of == of && text_equal(subject->device, device) &&
            text_equal(subject->channel, channel))
            return &report->charts[i];
    }
    return NULL;
}

static bool has_baseline(const void *context, struct channel_ref channel)
{
    const struct report *report = context;

    /* Only the report's own device's were read. */
    if (report->request->device && !text_equal(report->request->device, channel.device->name))
        return true;
    for (size_t i = 0; i < report->baseline_count; i++)
        if (text_equal(report->baselines[i].device, channel.device->name) &&
            text_equal(report->baselines[i].channel, channel.channel->name))
            return true;
    return false;
}

const char *report_problem(const struct report *report, const struct alarm *alarm)
{
    if (alarm_lacks_baseline(alarm, has_baseline, report, NULL, 0))
        return alarm->kind == ALARM_ON_CHAIN ? "a link of its chain has no baseline"
                                             : "its channel has no baseline";
    for (size_t i = 0; i < report->problem_count; i++)
        if (text_equal(report->problems[i].alarm, alarm->name))
            return report->problems[i].text;
    for (size_t i = 0; i < report->lapse_count; i++)
        if (report_is_open(report, &report->lapses[i]) &&
            text_equal(report->lapses[i].name, alarm->name))
            return report->lapses[i].problem;
    return NULL;
}

/* What the alarms on one quantity say together. */
struct watchers {
    enum alarm_level level;
    enum alarm_level stuck;        /* of an alarm with `unchanged_for` */
    enum alarm_level beyond_range; /* at any time in the period */
    bool any, blind;
};

static void watchers_add(struct watchers *watchers, const struct report *report,
                         const struct alarm *alarm)
{
    const struct alarm_row *beyond = report_beyond_range(report, alarm->name);
    watchers->any = true;
    watchers->beyond_range = MAX(watchers->beyond_range, beyond ? beyond->level : LEVEL_CLEAR);
    watchers->level = MAX(watchers->level, report_level(report, alarm->name));
    watchers->blind = watchers->blind || report_problem(report, alarm);
}

static struct verdict verdict_of(struct watchers watchers, const struct limit_lines *limits,
                                 double value, bool stale)
{
    enum alarm_level level = watchers.level, beyond = limits_level(limits, value);
    if (level != LEVEL_CLEAR && level >= beyond)
        return (struct verdict){alarm_level_name(level),
                                level == LEVEL_RED ? "Red alarm" : "Amber alarm", level};
    if (beyond != LEVEL_CLEAR)
        return (struct verdict){alarm_level_name(beyond),
                                beyond == LEVEL_RED ? "Beyond red" : "Beyond amber", beyond};
    if (watchers.stuck != LEVEL_CLEAR)
        return (struct verdict){alarm_level_name(watchers.stuck), "Not changing", watchers.stuck};
    if (watchers.beyond_range != LEVEL_CLEAR)
        return (struct verdict){alarm_level_name(watchers.beyond_range), "Left its range",
                                LEVEL_CLEAR};
    if (stale)
        return (struct verdict){"unknown", "Not current", LEVEL_CLEAR};
    if (watchers.blind)
        return (struct verdict){"unknown", "Not judged", LEVEL_CLEAR};
    if (!watchers.any)
        return (struct verdict){"none", "No limit", LEVEL_CLEAR};
    return (struct verdict){"good", limits->count ? "Within limits" : "No alarm", LEVEL_CLEAR};
}

static struct verdict chart_verdict(const struct report *report, const struct chart *chart)
{
    const struct site *site = report->request->site;
    struct watchers watchers = {.blind = !site};
    for (size_t i = 0; site && i < site->alarm_count; i++) {
        const struct alarm *alarm = &site->alarms[i];
        if (alarm->kind == ALARM_ON_UNCHANGED && alarm_reads_device(alarm, chart->subject.device) &&
            text_equal(alarm->target.channel->name, chart->subject.channel))
            watchers.stuck = MAX(watchers.stuck, report_level(report, alarm->name));
        if (!alarm_watches(alarm, chart->subject.device, chart->subject.channel))
            continue;
        if (alarm->of == chart->subject.of)
            watchers_add(&watchers, report, alarm);
        else /* for want of a baseline, its own quantity may have no chart */
            watchers.blind = watchers.blind || report_problem(report, alarm);
    }
    return verdict_of(watchers, &chart->limits, chart->latest.value, chart->stale);
}

static struct verdict profile_verdict(const struct report *report, const struct profile *profile)
{
    const struct site *site = report->request->site;
    const struct limit_lines limits = limits_of_chain(site, profile->links->chain);
    struct watchers watchers = {.blind = !site};
    for (size_t i = 0; site && i < site->alarm_count; i++)
        if (site->alarms[i].kind == ALARM_ON_CHAIN &&
            text_equal(site->alarms[i].chain->name, profile->links->chain))
            watchers_add(&watchers, report, &site->alarms[i]);

    /* Limits need not be the same on both sides, so the largest movement need not be the worst. */
    double worst_mm = profile->worst_mm;
    for (size_t i = 0; profile->time_count > 0 && i < profile->link_count; i++) {
        double mm = profile->cumulative_mm[(profile->time_count - 1) * profile->link_count + i];
        if (limits_level(&limits, mm) > limits_level(&limits, worst_mm))
            worst_mm = mm;
    }
    return verdict_of(watchers, &limits, worst_mm, profile->stale);
}

static int compare_charts(const void *first, const void *second)
{
    const struct chart *a = first, *b = second;
    if (a->kind != b->kind)
        return (int)a->kind - (int)b->kind;
    if (a->verdict.level != b->verdict.level)
        return (int)b->verdict.level - (int)a->verdict.level;
    if (a->subject.of != b->subject.of)
        return (int)b->subject.of - (int)a->subject.of;
    return (a->position > b->position) - (a->position < b->position);
}

void report_judge(struct report *report)
{
    for (size_t i = 0; i < report->profile_count; i++)
        report->profiles[i].verdict = profile_verdict(report, &report->profiles[i]);
    for (size_t i = 0; i < report->chart_count; i++) {
        report->charts[i].verdict = chart_verdict(report, &report->charts[i]);
        report->charts[i].position = i;
    }
    if (report->chart_count > 0)
        qsort(report->charts, report->chart_count, sizeof(struct chart), compare_charts);
}
