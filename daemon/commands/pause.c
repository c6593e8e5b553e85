/* A pause is committed to the log first and only then given to the poller, so that no device is
 * ever out of service off the record. */
#include "commands/pause.h"

#include "base/clock.h"
#include "base/member.h"
#include "base/timetext.h"
#include "commands/cli/ask.h"
#include "commands/cli/option_values.h"
#include "commands/cli/request_members.h"
#include "service/service.h"
#include "store/tables/pauses.h"

#define PAUSE_MAX_MS (10 * MS_PER_YEAR)

int pause_find_device(const struct call *call, const struct device **device, struct error *err)
{
    const char *name = json_get_text(call->request, "device");
    if (!name)
        return error_set(err, -EINVAL, "the request needs a \"device\", as text");
    return site_find_device(call->site, name, device, err);
}

int pause_describe(struct call *call, const struct device *device, int64_t until_ms,
                   const char *message, struct error *err)
{
    bool timed = until_ms != 0 && until_ms != PAUSED_UNTIL_RESUMED;
    json_t *members = json_pack("{s:s, s:b, s:o, s:o}", "device", device->name, "paused",
                                until_ms != 0, "paused_until_ms", json_integer_if(timed, until_ms),
                                "message", json_text(message));
    return call_reply(call, members, err);
}

int pause_record(struct db *db, struct call *call, const struct device *device, int64_t until_ms,
                 struct error *err)
{
    char detail[512];
    if (until_ms == 0)
        snprintf(detail, sizeof(detail), "resumed by %s", call->who);
    else
        snprintf(detail, sizeof(detail), "paused by %s until %s", call->who,
                 until_ms == PAUSED_UNTIL_RESUMED ? "it is resumed" : time_format(until_ms).text);

    const struct event event = {.kind = until_ms ? EVENT_PAUSED : EVENT_RESUMED,
                                .bus = device->bus->name,
                                .device = device->name};
    int r = pause_set(db, device->name, until_ms, err);
    if (r >= 0)
        r = event_emit(call->events, event, err, "%s", detail);
    return r < 0 ? r : pause_describe(call, device, until_ms, detail, err);
}

/* The configuration may have been reloaded meanwhile, or the pollers stopped. */
void pause_tell_poller(struct service *service, struct call *call)
{
    const struct device *device;
    struct error gone;
    if (site_find_device(service->site, json_get_text(call->reply, "device"), &device, &gone) < 0)
        return;

    bool paused = member_true(call->reply, "paused");
    const json_t *until = json_object_get(call->reply, "paused_until_ms");
    int64_t until_ms = json_is_integer(until) ? json_integer_value(until) : PAUSED_UNTIL_RESUMED;
    struct poller *poller = service_poller(service, device->bus);
    if (poller)
        poller_pause(poller, device_index(device), paused ? until_ms : 0);
    wakeup_send(&service->changed);
}

static int serve_pause(struct db *db, struct call *call, struct error *err)
{
    const struct device *device;
    int r = pause_find_device(call, &device, err);
    if (r < 0)
        return r;

    const json_t *span = json_object_get(call->request, "for_ms");
    if (!span || json_is_null(span))
        return pause_record(db, call, device, PAUSED_UNTIL_RESUMED, err);
    int64_t for_ms = json_integer_value(span);
    if (for_ms < 1 || for_ms > PAUSE_MAX_MS)
        return error_set(err, -EINVAL, "a pause lasts a whole number of milliseconds, 1ms to %s",
                         duration_format(PAUSE_MAX_MS).text);
    return pause_record(db, call, device, clock_utc_ms() + for_ms, err);
}

int pause_print(const json_t *reply, struct error *err)
{
    (void)err;
    printf("%s: %s\n", member_text(reply, "device"), member_text(reply, "message"));
    return 0;
}

static int run_pause(struct ctl *ctl, struct error *err)
{
    int64_t for_ms = 0;
    const int r = ctl_duration_option(ctl, "for", &for_ms, err);
    if (r < 0)
        return r;
    if (ctl_option(ctl, "for") && for_ms <= 0)
        return ctl_usage(ctl, error_set(err, -EINVAL, "--for must be longer than nothing"));

    AUTO_JSON json_t *members = ctl_device_members(ctl);
    if (for_ms > 0 && json_object_set_new(members, "for_ms", json_integer(for_ms)) < 0)
        return error_no_memory(err);
    return ctl_ask_and_print(ctl, TAKE(members), pause_print, err);
}

static const struct program_option options[] = {
    {"for", 0, "DURATION", "resume by itself after this long, such as 2h"},
    {0},
};

const struct command pause_command = {
    .name = "pause",
    .arguments = "DEVICE",
    .min_arguments = 1,
    .max_arguments = 1,
    .summary = "stop polling a device, on the record",
    .options = options,
    .run = run_pause,
    .privileged = true,
    .on_log = serve_pause,
    .after_log = pause_tell_poller,
};
