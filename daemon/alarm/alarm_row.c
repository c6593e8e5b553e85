#include "alarm/alarm_row.h"

#include "base/text.h"
#include "base/timetext.h"

static const char *quantity_unit(const struct alarm *alarm)
{
    if (alarm->kind == ALARM_ON_SILENCE)
        return "s";
    if (alarm->kind == ALARM_ON_CHAIN || alarm->of == ALARM_OF_DISPLACEMENT)
        return "mm";
    return alarm->of == ALARM_OF_MM_PER_M ? "mm/m" : alarm->target.channel->unit;
}

struct alarm_row alarm_row_blank(const struct alarm *alarm)
{
    struct alarm_row row = {0};
    const size_t size = sizeof(row.subject);

    text_copy(row.name, sizeof(row.name), alarm->name);
    text_append(row.unit, sizeof(row.unit), "%s%s", quantity_unit(alarm),
                alarm->rate_over_ms ? "/d" : "");
    if (alarm->rate_over_ms)
        text_append(row.subject, size, "rate over %s of ",
                    duration_format(alarm->rate_over_ms).text);
    if (alarm->kind == ALARM_ON_SILENCE)
        text_append(row.subject, size, "silence of %s", alarm->target.device->name);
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
