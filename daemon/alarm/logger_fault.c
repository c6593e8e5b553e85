#include "alarm/logger_fault.h"

#include <string.h>

#include "base/text.h"

#define PREFIX "plumbd-"

static const struct {
    const char *name, *subject;
} faults[] = {
    [FAULT_DAMAGE] = {PREFIX "damage", "the soundness of the database"},
    [FAULT_CONFIGURATION] = {PREFIX "configuration", "the configuration file"},
    [FAULT_STORAGE] = {PREFIX "storage", "the writing of readings"},
    [FAULT_DAEMON] = {PREFIX "daemon", "the plumbd service"},
    [FAULT_DELIVERY] = {PREFIX "delivery", "the delivery of messages"},
};

struct alarm_row fault_row_blank(enum logger_fault fault)
{
    struct alarm_row row = alarm_row_empty(ROW_FAULT);

    text_copy(row.name, sizeof(row.name), faults[fault].name);
    text_copy(row.subject, sizeof(row.subject), faults[fault].subject);
    return row;
}

const char *fault_word(const struct alarm_row *row)
{
    return row->name + (text_starts_with(row->name, PREFIX) ? strlen(PREFIX) : 0);
}

bool fault_is_named(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++)
        if (text_equal(name, faults[i].name))
            return true;
    return false;
}
