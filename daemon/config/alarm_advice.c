#include "config/alarm_advice.h"

#include <math.h>

#include "base/text.h"
#include "base/timetext.h"
#include "calc/calibration.h"
#include "config/read.h"

/* Alarms that get each kind of advice in full. The rest are named or counted in one more line. */
#define ADVISED_IN_FULL 3
#define NAMED_AFTER_THOSE 5

struct advice {
    const char *key;
    char text[320];
};

/* A tenth of the way to the nearer limit, to one figure. */
static double fitting_hysteresis(const struct alarm *alarm)
{
    const struct limit *inner = alarm->amber.set ? &alarm->amber : &alarm->red;
    double size = (inner->high - inner->low) / 2;

    if (isinf(size))
        size = fabs(isinf(inner->low) ? inner->high : inner->low);
    if (size == 0)
        return 0.1;
    const double figure = pow(10, floor(log10(size / 10)));
    return figure * round(size / 10 / figure);
}

static bool lacks_hysteresis(const struct section *section, struct advice *advice)
{
    const struct alarm *alarm = section->object;
    const struct channel *channel = alarm->target.channel;

    if (!(alarm->amber.set || alarm->red.set) || section_get(section, "hysteresis") ||
        (channel && channel->spec->labelled))
        return false;
    advice->key = alarm->amber.set ? "amber" : "red";
    snprintf(advice->text, sizeof(advice->text),
             "%s has no hysteresis, so a value that stays near a limit raises it again and again; "
             "add `hysteresis: %g`, or more if the readings are noisier than that",
             alarm->name, fitting_hysteresis(alarm));
    return true;
}

static bool sees_daily_cycle(const struct section *section, struct advice *advice)
{
    const struct alarm *alarm = section->object;

    if (alarm->rate_over_ms % MS_PER_DAY == 0)
        return false;
    advice->key = "rate_over";
    snprintf(advice->text, sizeof(advice->text),
             "%s will take the daily cycle of temperature for movement; use whole days, as in "
             "`rate_over: %lldh`",
             alarm->name, 24 * MAX(llround((double)alarm->rate_over_ms / MS_PER_DAY), 1));
    return true;
}

static bool is_blind_too_soon(const struct section *section, struct advice *advice)
{
    const struct alarm *alarm = section->object;
    const int64_t least_ms = alarm_pace_ms(alarm) * 5 / 2;

    if (alarm->blind_after_ms == 0 || alarm->blind_after_ms >= least_ms)
        return false;
    advice->key = "blind_after";
    snprintf(advice->text, sizeof(advice->text),
             "%s is under two and a half intervals, so %s will wait for %s; give it `blind_after: "
             "%s`, or poll more often",
             duration_format(alarm->blind_after_ms).text, alarm->name,
             duration_format(least_ms).text, duration_format(least_ms).text);
    return true;
}

/* What a channel can read; a side with no end is infinite. */
static struct limit range_of(const struct channel *channel)
{
    const double a = calibration_apply(channel->calibration, channel->raw_min);
    const double b = calibration_apply(channel->calibration, channel->raw_max);

    return (struct limit){true, fmin(a, b), fmax(a, b)};
}

/* The baseline is not known here, so this is from one end of the range to the other. */
static double widest_movement(const struct channel *channel, enum alarm_quantity of)
{
    const struct limit range = range_of(channel);

    if (of == ALARM_OF_CHANGE || !text_equal(channel->unit, "deg"))
        return range.high - range.low;
    const double mm_per_m = 2000 * sin(fmin(range.high - range.low, 180) * M_PI / 360);
    return of == ALARM_OF_MM_PER_M ? mm_per_m : mm_per_m * channel->gauge_length_m;
}

static struct limit reach_of(const struct alarm *alarm)
{
    const struct channel_ref *inputs;
    const size_t count = alarm_inputs(alarm, &inputs);
    double widest = 0;

    if (alarm->of == ALARM_OF_VALUE)
        return range_of(alarm->target.channel);
    for (size_t i = 0; i < count; i++)
        widest += widest_movement(inputs[i].channel, alarm->of);
    return (struct limit){true, -widest, widest};
}

/* One number is a limit on both sides, of which a gas or a pressure needs only one. */
static bool is_beyond(struct limit limit, struct limit reach)
{
    const bool above = isfinite(limit.high) && limit.high >= reach.high;
    const bool below = isfinite(limit.low) && limit.low <= reach.low;

    return limit.set && (limit.low == -limit.high ? above && below : above || below);
}

static bool is_out_of_reach(const struct section *section, struct advice *advice)
{
    const struct alarm *alarm = section->object;

    if (!(alarm->amber.set || alarm->red.set) || alarm->rate_over_ms != 0)
        return false;
    const struct limit reach = reach_of(alarm);
    if (!is_beyond(alarm->amber, reach) && !is_beyond(alarm->red, reach))
        return false;
    advice->key = is_beyond(alarm->amber, reach) ? "amber" : "red";
    snprintf(advice->text, sizeof(advice->text),
             "%s can never pass this limit, since the sensor's range allows only %.4g to %.4g; "
             "put the limit well inside that",
             alarm->name, reach.low, reach.high);
    return true;
}

static const struct advice_rule {
    bool (*applies)(const struct section *section, struct advice *advice);
    const char *fault;
} rules[] = {
    {is_out_of_reach, "a limit beyond the sensor's range"},
    {sees_daily_cycle, "a `rate_over` that is not whole days"},
    {lacks_hysteresis, "no `hysteresis`"},
    {is_blind_too_soon, "too short a `blind_after`"},
};

static void apply(const struct advice_rule *rule, struct reader *reader, const struct entry *list)
{
    const struct alarm *alarm = reader->site->alarms;
    char names[NAMED_AFTER_THOSE * (SITE_MAX_NAME + 2) + 1] = "";
    size_t advised = 0, more = 0;
    int line = 0;

    for (const struct entry *item = list->value->first; item; item = item->next, alarm++) {
        const struct section section = SECTION(reader, item, alarm_table, (void *)alarm);
        struct advice advice;

        if (!rule->applies(&section, &advice))
            continue;
        if (advised++ < ADVISED_IN_FULL) {
            const struct entry *entry = section_get(&section, advice.key);
            findings_advise(&reader->findings, (entry ? entry : item)->line, advice.key, "%s",
                            advice.text);
        } else if (more++ < NAMED_AFTER_THOSE) {
            text_append(names, sizeof(names), "%s%s", more > 1 ? ", " : "", alarm->name);
            line = line ? line : item->line;
        }
    }
    if (more > 0)
        findings_advise(&reader->findings, line, list->key, "%zu more %s %s: %s%s", more,
                        more == 1 ? "alarm has" : "alarms have", rule->fault, names,
                        more > NAMED_AFTER_THOSE ? " and others" : "");
}

void advise_on_alarms(struct reader *reader, const struct entry *list)
{
    for (size_t i = 0; i < ARRAY_SIZE(rules); i++)
        apply(&rules[i], reader, list);
}
