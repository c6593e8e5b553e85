#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"
#include "commands/pause.h"
#include "store/tables/pauses.h"

static int serve_resume(struct db *db, struct call *call, struct error *err)
{
    const struct device *device;
    int64_t until_ms = 0;
    int r = pause_find_device(call, &device, err);
    if (r >= 0)
        r = pause_get(db, device->name, &until_ms, err);
    if (r < 0)
        return r;
    if (until_ms == 0)
        return pause_describe(call, device, 0, "not paused", err);
    return pause_record(db, call, device, 0, err);
}

static int run_resume(struct ctl *ctl, struct error *err)
{
    return ctl_ask_and_print(ctl, ctl_device_members(ctl), pause_print, err);
}

const struct command resume_command = {
    .name = "resume",
    .arguments = "DEVICE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "poll a paused device again",
    .run = run_resume,
    .privileged = true,
    .on_log = serve_resume,
    .after_log = pause_tell_poller,
};
