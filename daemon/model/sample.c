#include "model/sample.h"

const char *quality_name(enum quality quality)
{
    static const char *const names[] = {
        [QUALITY_GOOD] = "good",
        [QUALITY_OUT_OF_RANGE] = "out_of_range",
        [QUALITY_MAINTENANCE] = "maintenance",
        [QUALITY_INVALID] = "invalid",
        [QUALITY_ABSENT] = "absent",
    };
    return names[quality];
}

const char *cause_name(enum cause cause)
{
    static const char *const names[CAUSE_COUNT] = {
        [CAUSE_TIMEOUT] = "timeout", [CAUSE_CORRUPT] = "corrupt", [CAUSE_EXCEPTION] = "exception",
        [CAUSE_LINK] = "link",       [CAUSE_OVERRUN] = "overrun", [CAUSE_STORAGE] = "storage",
        [CAUSE_PAUSED] = "paused",   [CAUSE_STOPPED] = "stopped",
    };
    return names[cause];
}
