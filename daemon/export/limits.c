#include "export/limits.h"

#include <math.h>

#include "alarm/limit.h"
#include "base/text.h"

#define LEAN_TO_SHOW 0.1

bool alarm_watches(const struct alarm *alarm, const char *device, const char *channel)
{
    return alarm->kind == ALARM_ON_CHANNEL && text_equal(alarm->target.device->name, device) &&
           text_equal(alarm->target.channel->name, channel);
}

/* Lines come in pairs, the lower first. */
static void add_limit(struct limit_lines *limits, enum alarm_level level, struct limit limit)
{
    if (!limit.set || limits->count == LIMIT_LINES_MAX)
        return;
    limits->lines[limits->count++] = (struct limit_line){level, false, limit.low};
    limits->lines[limits->count++] = (struct limit_line){level, true, limit.high};
}

static void add_alarm(struct limit_lines *limits, const struct alarm *alarm)
{
    add_limit(limits, LEVEL_AMBER, alarm->amber);
    add_limit(limits, LEVEL_RED, alarm->red);
}

struct limit_lines limits_of_alarm(const struct alarm *alarm)
{
    struct limit_lines limits = {0};
    add_alarm(&limits, alarm);
    return limits;
}

struct limit_lines limits_of_subject(const struct site *site, const struct subject *subject)
{
    struct limit_lines limits = {0};
    for (size_t i = 0; site && i < site->alarm_count; i++) {
        const struct alarm *alarm = &site->alarms[i];
        if (alarm_watches(alarm, subject->device, subject->channel) && alarm->of == subject->of &&
            alarm->rate_over_ms == 0)
            add_alarm(&limits, alarm);
    }
    return limits;
}

struct limit_lines limits_of_chain(const struct site *site, const char *chain)
{
    struct limit_lines limits = {0};
    for (size_t i = 0; site && i < site->alarm_count; i++) {
        const struct alarm *alarm = &site->alarms[i];
        if (alarm->kind == ALARM_ON_CHAIN && text_equal(alarm->chain->name, chain) &&
            alarm->rate_over_ms == 0)
            add_alarm(&limits, alarm);
    }
    return limits;
}

void limits_widen(const struct limit_lines *limits, bool movement, double *low, double *high)
{
    if (limits->count == 0)
        return;
    double below = limits->lines[0].value, above = limits->lines[1].value;
    double lean = ((*low - below) - (above - *high)) / (above - below); /* -1 to 1 between them */
    bool upper = !(lean < -LEAN_TO_SHOW), lower = !upper || (movement && lean < LEAN_TO_SHOW);
    for (size_t i = 0; i < limits->count; i++) {
        const struct limit_line *line = &limits->lines[i];
        if (!(line->upper ? upper : lower) || !isfinite(line->value))
            continue;
        *low = fmin(*low, line->value);
        *high = fmax(*high, line->value);
    }
}

enum alarm_level limits_level(const struct limit_lines *limits, double value)
{
    enum alarm_level level = LEVEL_CLEAR;
    for (size_t i = 0; i < limits->count; i++) {
        const struct limit_line *line = &limits->lines[i];
        if (line->upper ? limit_above(value, line->value) : limit_above(line->value, value))
            level = MAX(level, line->level);
    }
    return level;
}

struct limit_text limits_describe(const struct limit_lines *limits, bool utf8)
{
    struct limit_text words = {""};
    for (size_t i = 0; i < limits->count; i += 2) {
        double low = limits->lines[i].value, high = limits->lines[i + 1].value;
        text_append(words.text, sizeof(words.text), "%s%s ", i ? ", " : "",
                    alarm_level_name(limits->lines[i].level));
        if (low == -high)
            text_append(words.text, sizeof(words.text), "%s", utf8 ? "±" : "+/-");
        else
            text_append(words.text, sizeof(words.text), "%s to ", number_format(low).text);
        text_append(words.text, sizeof(words.text), "%s", number_format(high).text);
    }
    return words;
}
