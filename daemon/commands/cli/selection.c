#include "commands/cli/selection.h"

#include "base/clock.h"
#include "commands/cli/option_values.h"

int selection_read(struct ctl *ctl, struct selection *selection, struct error *err)
{
    struct selection read = {
        .period = PERIOD_ALL,
        .device = ctl_option(ctl, "device"),
        .now_ms = clock_utc_ms(),
        .commit_interval_ms = ctl_commit_interval_ms(ctl),
    };
    int r = ctl_period(ctl, &read.period.from_ms, &read.period.to_ms, err);
    if (r < 0 || (r = ctl_log(ctl, &read.db, err)) < 0)
        return r;
    if (read.device && (r = catalog_check_device(read.db, read.device, err)) < 0)
        return r;
    *selection = read;
    return 0;
}

int selection_close_period(struct selection *selection, struct error *err)
{
    struct period *period = &selection->period, log;
    int r = catalog_extent(selection->db, selection->device, &log, err);
    if (r < 0)
        return r;
    bool empty = log.from_ms == log.to_ms, has_start = period->from_ms != PERIOD_ALL.from_ms;
    if (period->to_ms == PERIOD_ALL.to_ms) {
        bool until_now = has_start || empty || db_has_writer(selection->db);
        period->to_ms = until_now ? MAX(selection->now_ms, log.to_ms) : log.to_ms;
    }
    if (!has_start)
        period->from_ms =
            !empty && log.from_ms < period->to_ms ? log.from_ms : period->to_ms - MS_PER_DAY;
    if (period->from_ms >= period->to_ms)
        return error_set(err, -EINVAL, "--from is in the future");
    return 0;
}
