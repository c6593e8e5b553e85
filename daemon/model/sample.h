/* What one poll of one device gave, or why it gave nothing. */
#pragma once

#include <stdint.h>

#include "model/instrument_model.h"

/* How often a device's slow channels are read. */
#define SLOW_INTERVAL_MS 60000

/* The log stores these numbers. */
enum quality {
    QUALITY_GOOD = 0,
    QUALITY_OUT_OF_RANGE = 1,
    QUALITY_MAINTENANCE = 2,
    QUALITY_INVALID = 3,
    QUALITY_ABSENT = 4, /* not read in this poll, so no reading at all */
};

struct reading {
    double raw;      /* as sent; a float32 as the shortest decimal that stands for it */
    uint8_t quality; /* enum quality */
    char label[15];  /* empty unless the channel is labelled */
};

struct sample {
    int64_t ts_ms;                               /* when the instrument answered */
    struct reading readings[MODEL_MAX_CHANNELS]; /* in the order of the device's channels */
};

enum cause {
    CAUSE_TIMEOUT,
    CAUSE_CORRUPT,
    CAUSE_EXCEPTION,
    CAUSE_LINK,
    CAUSE_OVERRUN,
    CAUSE_STORAGE,
    CAUSE_PAUSED,
    CAUSE_STOPPED,
    CAUSE_COUNT,
};

/* The words of the SQL views. */
const char *quality_name(enum quality quality);
const char *cause_name(enum cause cause);
