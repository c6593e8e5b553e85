#include "commands/cli/meter.h"

#include <math.h>

#include "base/atomic_file.h"
#include "base/clock.h"

#define METER_PERIOD_US (200 * US_PER_MS)

static int meter_report(void *context, const char *doing, double done, struct error *err)
{
    struct meter *meter = context;
    int r = atomic_file_check_signals(err);
    if (r < 0) {
        meter_clear(meter);
        return r;
    }
    if (!meter->wanted || clock_now_us() < meter->next_us)
        return 0;
    meter->next_us = clock_now_us() + METER_PERIOD_US;
    meter->shown = true;
    if (isnan(done))
        fprintf(stderr, "\r%s\033[K", doing);
    else
        fprintf(stderr, "\r%s: %.0f%%\033[K", doing, floor(100 * done));
    return 0;
}

void meter_start(struct meter *meter)
{
    *meter = (struct meter){.progress = {meter_report, meter}, .wanted = isatty(STDERR_FILENO)};
}

void meter_clear(struct meter *meter)
{
    if (meter->shown)
        fputs("\r\033[K", stderr);
    meter->shown = false;
}
