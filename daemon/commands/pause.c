/* The service's own commands. A pause is committed to the log first and only then given to the
 * poller, so that no device is ever out of service off the record. */
#include "base/clock.h"
#include "base/member.h"
#include "base/timetext.h"
#include "commands/command.h"
#include "service/reload.h"
#include "service/status.h"
#include "store/tables/pauses.h"

#define PAUSE_MAX_MS (10 * MS_PER_YEAR)

static int find_device(const struct call *call, const struct device **device, struct error *err)
{
    const char *name = json_get_text(call->request, "device");
    if (!name)
        return error_set(err, -EINVAL, "the request needs a \"device\", as text");
    return site_find_device(call->site, name, device, err);
}

static int describe_pause(struct call *call, const struct device *device, int64_t until_ms,
                          const char *message, struct error *err)
{
    bool timed = until_ms != 0 && until_ms != PAUSED_UNTIL_RESUMED;
    json_t *members = json_pack("{s:s, s:b, s:o, s:o}", "device", device->name, "paused",
                                until_ms != 0, "paused_until_ms", json_integer_if(timed, until_ms),
                                "message", json_text(message));
    return json_object_update_new(call->reply, members) < 0 ? error_no_memory(err) : 0;
}

static int set_pause(struct db *db, struct call *call, const struct device *device,
                     int64_t until_ms, struct error *err)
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
    return r < 0 ? r : describe_pause(call, device, until_ms, detail, err);
}

static int pause_on_log(struct db *db, struct call *call, struct error *err)
{
    const struct device *device;
    int r = find_device(call, &device, err);
    if (r < 0)
        return r;

    const json_t *span = json_object_get(call->request, "for_ms");
    if (!span || json_is_null(span))
        return set_pause(db, call, device, PAUSED_UNTIL_RESUMED, err);
    int64_t for_ms = json_integer_value(span);
    if (for_ms < 1 || for_ms > PAUSE_MAX_MS)
        return error_set(err, -EINVAL, "a pause lasts a whole number of milliseconds, 1ms to %s",
                         duration_format(PAUSE_MAX_MS).text);
    return set_pause(db, call, device, clock_utc_ms() + for_ms, err);
}

static int resume_on_log(struct db *db, struct call *call, struct error *err)
{
    const struct device *device;
    int64_t until_ms = 0;
    int r = find_device(call, &device, err);
    if (r >= 0)
        r = pause_get(db, device->name, &until_ms, err);
    if (r < 0)
        return r;
    if (until_ms == 0)
        return describe_pause(call, device, 0, "not paused", err);
    return set_pause(db, call, device, 0, err);
}

/* The configuration may have been reloaded meanwhile, or the pollers stopped. */
static void tell_poller(struct service *service, struct call *call)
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

static int status_serve(struct service *service, struct call *call, struct error *err)
{
    return service_describe(service, call->reply, err);
}

static int status_serve_alarms(struct service *service, struct call *call, struct error *err)
{
    int r = json_object_set_new(call->reply, "alarms", service_describe_alarms(service));
    return r < 0 ? error_no_memory(err) : 0;
}

static int reload_serve(struct service *service, struct call *call, struct error *err)
{
    return service_reload(service, call->who, call->reply, err);
}

const struct command service_commands[] = {
    {.name = "status", .on_service = status_serve},
    {.name = "alarms", .on_service = status_serve_alarms},
    {.name = "reload", .privileged = true, .on_service = reload_serve},
    {.name = "pause", .privileged = true, .on_log = pause_on_log, .after_log = tell_poller},
    {.name = "resume", .privileged = true, .on_log = resume_on_log, .after_log = tell_poller},
    {0},
};
