#include "commands/handler/alarm_name.h"

#include <stdio.h>

#include "alarm/inputs.h"
#include "alarm/logger_fault.h"
#include "base/text.h"

int alarm_name_check(const struct site *site, const char *name, struct error *err)
{
    if (alarm_find(site, name) || fault_is_named(name))
        return 0;

    struct suggestion suggestion = {.word = name};
    suggestion_offer(&suggestion, ALARM_DAMAGED_LOG);
    for (size_t i = 0; i < site->alarm_count; i++)
        suggestion_offer(&suggestion, site->alarms[i].name);
    if (suggestion.best && !text_equal(suggestion.best, name))
        return error_set(err, -ENOENT, "no alarm is named %s; did you mean %s?", name,
                         suggestion.best);
    return error_set(err, -ENOENT, "no alarm is named %s; `plumbctl alarms` lists them", name);
}

int alarm_name_record(const struct call *call, const char *name, enum event_kind kind,
                      const char *what, struct error *err)
{
    const struct alarm *alarm = alarm_find(call->site, name);
    struct event event = {.kind = kind};
    char text[256];

    if (alarm && alarm->kind != ALARM_ON_CHAIN)
        event.device = alarm->target.device->name;
    snprintf(text, sizeof(text), "alarm %s was %s", name, what);
    return call_record(call, event, text, err);
}
