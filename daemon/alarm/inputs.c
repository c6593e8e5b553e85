#include "alarm/inputs.h"

#include "base/text.h"

const struct alarm *alarm_find(const struct site *site, const char *name)
{
    for (size_t i = 0; i < site->alarm_count; i++)
        if (text_equal(site->alarms[i].name, name))
            return &site->alarms[i];
    return NULL;
}

bool alarm_reads_device(const struct alarm *alarm, const char *device)
{
    const struct channel_ref *inputs;
    const size_t count = alarm_inputs(alarm, &inputs);

    for (size_t i = 0; i < count; i++)
        if (text_equal(inputs[i].device->name, device))
            return true;
    return false;
}

bool alarm_lacks_baseline(const struct alarm *alarm,
                          bool (*has_baseline)(const void *context, struct channel_ref input),
                          const void *context, char *problem, size_t size)
{
    const struct channel_ref *inputs;
    const size_t count = alarm_inputs(alarm, &inputs);

    for (size_t i = 0; alarm->of != ALARM_OF_VALUE && i < count; i++) {
        if (has_baseline(context, inputs[i]))
            continue;
        snprintf(problem, size, "%s.%s has no baseline; take one with `plumbctl baseline %s`",
                 inputs[i].device->name, inputs[i].channel->name, inputs[i].device->name);
        return true;
    }
    return false;
}
