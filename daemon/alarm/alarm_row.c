#include "alarm/alarm_row.h"

#include <math.h>

#include "base/text.h"
#include "base/timetext.h"

static const char *const kind_names[] = {
    [ROW_LEVEL] = "level", [ROW_UNKNOWN] = "unknown", [ROW_FAULT] = "fault"};

static const char *const cause_names[] = {
    [ALARM_CAUSE_READING] = "reading",     [ALARM_CAUSE_BEYOND_RANGE] = "beyond_range",
    [ALARM_CAUSE_BASELINE] = "baseline",   [ALARM_CAUSE_REPLACE] = "replace",
    [ALARM_CAUSE_EXCLUSION] = "exclusion", [ALARM_CAUSE_CONFIGURATION] = "configuration",
};

static const char *quantity_unit(const struct alarm *alarm)
{
    if (alarm->kind == ALARM_ON_SILENCE || alarm->kind == ALARM_ON_UNCHANGED)
        return "s";
    if (alarm->kind == ALARM_ON_CHAIN || alarm->of == ALARM_OF_DISPLACEMENT)
        return "mm";
    return alarm->of == ALARM_OF_MM_PER_M ? "mm/m" : alarm->target.channel->unit;
}

struct alarm_row alarm_row_empty(enum alarm_row_kind kind)
{
    return (struct alarm_row){
        .kind = kind, .value = NAN, .threshold = NAN, .current = NAN, .peak = NAN};
}

struct alarm_row alarm_row_blank(const struct alarm *alarm, enum alarm_row_kind kind)
{
    struct alarm_row row = alarm_row_empty(kind);
    const size_t size = sizeof(row.subject);

    text_copy(row.name, sizeof(row.name), alarm->name);
    text_append(row.unit, sizeof(row.unit), "%s%s", quantity_unit(alarm),
                alarm->rate_over_ms ? "/d" : "");
    if (alarm->rate_over_ms)
        text_append(row.subject, size, "rate over %s of ",
                    duration_format(alarm->rate_over_ms).text);
    if (alarm->kind == ALARM_ON_SILENCE)
        text_append(row.subject, size, "silence of %s", alarm->target.device->name);
    else if (alarm->kind == ALARM_ON_UNCHANGED)
        text_append(row.subject, size, "time without a change in %s.%s", alarm->target.device->name,
                    alarm->target.channel->name);
    else if (alarm->kind == ALARM_ON_CHAIN)
        text_append(row.subject, size, "displacement of chain %s", alarm->chain->name);
    else
        text_append(row.subject, size, "%s of %s.%s", alarm_quantity_name(alarm->of),
                    alarm->target.device->name, alarm->target.channel->name);
    return row;
}

bool alarm_row_continues(const struct alarm_row *row, const struct alarm_row *blank)
{
    return text_equal(row->name, blank->name) && text_equal(row->subject, blank->subject);
}

const struct attribution *alarm_row_attribution(const struct alarm_row *row)
{
    return row->ended.cause > ALARM_CAUSE_BEYOND_RANGE ? &row->ended : &row->began;
}

static size_t index_of(const char *name, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (text_equal(name, names[i]))
            return i;
    return 0;
}

const char *alarm_row_kind_name(enum alarm_row_kind kind)
{
    return kind_names[kind];
}

enum alarm_row_kind alarm_row_kind_named(const char *name)
{
    return (enum alarm_row_kind)index_of(name, kind_names, ARRAY_SIZE(kind_names));
}

const char *alarm_cause_name(enum alarm_cause cause)
{
    return cause_names[cause];
}

enum alarm_cause alarm_cause_named(const char *name)
{
    return (enum alarm_cause)index_of(name, cause_names, ARRAY_SIZE(cause_names));
}
