#include "commands/cli/option_values.h"

#include "base/clock.h"
#include "base/number.h"
#include "base/timetext.h"

static int blame_option(struct ctl *ctl, const char *name, int result, struct error *err)
{
    return result < 0 ? ctl_usage(ctl, error_prefix(err, result, "--%s", name)) : 0;
}

int ctl_integer_option(struct ctl *ctl, const char *name, int64_t min, int64_t max, int64_t *value,
                       struct error *err)
{
    const char *text = ctl_option(ctl, name);
    int r = text ? integer_parse(text, min, max, value, err) : 0;
    return blame_option(ctl, name, r, err);
}

int ctl_duration_option(struct ctl *ctl, const char *name, int64_t *duration_ms, struct error *err)
{
    const char *text = ctl_option(ctl, name);
    int r = text ? duration_parse(text, duration_ms, err) : 0;
    return blame_option(ctl, name, r, err);
}

static int read_time(struct ctl *ctl, const char *name, int64_t now_ms, int64_t *utc_ms,
                     struct error *err)
{
    const char *text = ctl_option(ctl, name);
    int r = text ? time_parse(text, now_ms, utc_ms, err) : 0;
    return blame_option(ctl, name, r, err);
}

int ctl_period(struct ctl *ctl, int64_t *from_ms, int64_t *to_ms, struct error *err)
{
    int64_t now_ms = clock_utc_ms();
    int r = read_time(ctl, "from", now_ms, from_ms, err);
    if (r >= 0)
        r = read_time(ctl, "to", now_ms, to_ms, err);
    if (r >= 0 && ctl_option(ctl, "from") && ctl_option(ctl, "to") && *from_ms >= *to_ms)
        return ctl_usage(ctl, error_set(err, -EINVAL, "--from (%s) must be before --to (%s)",
                                        time_format(*from_ms).text, time_format(*to_ms).text));
    return r;
}
