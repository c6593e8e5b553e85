#include "config/show_alarms.h"

#include <math.h>

#include "model/site.h"

void show_links(const void *object, FILE *out)
{
    const struct chain *chain = object;

    for (size_t i = 0; i < chain->link_count; i++)
        fprintf(out, "%s%s.%s", i == 0 ? "[" : ", ", chain->links[i].device->name,
                chain->links[i].channel->name);
    fputc(']', out);
}

void show_alarm_channel(const void *object, FILE *out)
{
    const struct alarm *alarm = object;

    if (alarm->target.channel)
        fprintf(out, "%s.%s", alarm->target.device->name, alarm->target.channel->name);
}

void show_alarm_chain(const void *object, FILE *out)
{
    const struct alarm *alarm = object;

    if (alarm->chain)
        fputs(alarm->chain->name, out);
}

void show_alarm_device(const void *object, FILE *out)
{
    const struct alarm *alarm = object;

    if (alarm->kind == ALARM_ON_SILENCE)
        fputs(alarm->target.device->name, out);
}

static void show_limit(const struct limit *limit, FILE *out)
{
    if (!limit->set)
        return;
    if (limit->low == -limit->high)
        fputs(number_format(limit->high).text, out);
    else
        fprintf(out, "[%s, %s]", isinf(limit->low) ? "~" : number_format(limit->low).text,
                isinf(limit->high) ? "~" : number_format(limit->high).text);
}

void show_alarm_amber(const void *object, FILE *out)
{
    show_limit(&((const struct alarm *)object)->amber, out);
}

void show_alarm_red(const void *object, FILE *out)
{
    show_limit(&((const struct alarm *)object)->red, out);
}

void show_alarm_level(const void *object, FILE *out)
{
    const struct alarm *alarm = object;

    if (!alarm->amber.set && !alarm->red.set)
        fputs(alarm_level_name(alarm->level), out);
}

const char *alarm_device_name(const void *object)
{
    const struct alarm *alarm = object;

    return alarm->target.device ? alarm->target.device->name : NULL;
}
