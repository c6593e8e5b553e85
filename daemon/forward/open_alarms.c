#include "forward/open_alarms.h"

#include "base/array.h"
#include "base/text.h"

static struct open_alarm *find(const struct open_alarms *open, const char *name)
{
    for (size_t i = 0; i < open->count; i++)
        if (text_equal(open->each[i].alarm.row.name, name))
            return &open->each[i];
    return NULL;
}

const struct open_alarm *open_alarms_find(const struct open_alarms *open, const char *name)
{
    return find(open, name);
}

int open_alarms_put(struct open_alarms *open, const struct open_alarm *alarm, struct error *err)
{
    struct open_alarm *place = find(open, alarm->alarm.row.name);
    if (!place)
        place = ARRAY_ADD(open->each, open->count);
    if (!place)
        return error_no_memory(err);
    *place = *alarm;
    return 0;
}

bool open_alarms_remove(struct open_alarms *open, const char *name)
{
    struct open_alarm *found = find(open, name);
    if (!found)
        return false;
    open->count--;
    memmove(found, found + 1, (open->count - (size_t)(found - open->each)) * sizeof(*found));
    return true;
}

void open_alarms_clear(struct open_alarms *open)
{
    free(open->each);
    *open = (struct open_alarms){0};
}
