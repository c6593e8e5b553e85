#include "commands/handler/call.h"

#include <inttypes.h>
#include <pwd.h>
#include <string.h>

#include "base/text.h"

/* The year 10000, which keeps arithmetic on instants far from overflow. */
#define MAX_INSTANT_MS INT64_C(253402300800000)

int call_text(const struct call *call, const char *key, const char **text, struct error *err)
{
    const json_t *member = json_object_get(call->request, key);
    if (!member || json_is_null(member))
        return 0;
    if (!json_is_string(member))
        return error_set(err, -EINVAL, "\"%s\" must be text", key);
    if (json_string_length(member) > NOTE_MAX_BYTES)
        return error_set(err, -EINVAL, "the %s is longer than %d bytes; shorten it", key,
                         NOTE_MAX_BYTES);
    *text = json_string_value(member);
    return 0;
}

static int read_instant(const struct call *call, const char *key, int64_t *ts_ms, struct error *err)
{
    const json_t *member = json_object_get(call->request, key);
    if (!member || json_is_null(member))
        return 0;
    const json_int_t value = json_integer_value(member);
    if (!json_is_integer(member) || value < -MAX_INSTANT_MS || value > MAX_INSTANT_MS)
        return error_set(err, -EINVAL, "\"%s\" must be whole milliseconds since 1970", key);
    *ts_ms = value;
    return 0;
}

int call_period(const struct call *call, int64_t *from_ms, int64_t *to_ms, struct error *err)
{
    const int r = read_instant(call, "from_ms", from_ms, err);
    return r < 0 ? r : read_instant(call, "to_ms", to_ms, err);
}

int call_required_text(const struct call *call, const char *key, const char **text,
                       struct error *err)
{
    const char *given = NULL;
    const int r = call_text(call, key, &given, err);
    if (r < 0)
        return r;
    if (!given)
        return error_set(err, -EINVAL, "\"%s\" is required", key);
    *text = given;
    return 0;
}

int call_integer(const struct call *call, const char *key, int64_t min, int64_t max, int64_t *value,
                 struct error *err)
{
    const json_t *given = json_object_get(call->request, key);

    if (!given)
        return 0;
    if (!json_is_integer(given) || json_integer_value(given) < min ||
        json_integer_value(given) > max)
        return error_set(err, -EINVAL, "%s must be a whole number from %" PRId64 " to %" PRId64,
                         key, min, max);
    *value = json_integer_value(given);
    return 0;
}

int call_bus(const struct call *call, const struct bus **bus, struct error *err)
{
    const char *bus_name = json_get_text(call->request, "bus");
    const char *device_name = json_get_text(call->request, "device");
    if (!device_name && !bus_name)
        return error_set(err, -EINVAL, "the request needs a \"bus\" or a \"device\", as text");
    if (!device_name)
        return site_find_bus(call->site, bus_name, bus, err);

    const struct device *device;
    int r = site_find_device(call->site, device_name, &device, err);
    if (r < 0)
        return r;
    if (bus_name && strcmp(bus_name, device->bus->name) != 0)
        return error_set(err, -EINVAL, "%s is on bus %s, not %s", device->name, device->bus->name,
                         bus_name);
    *bus = device->bus;
    return 0;
}

int call_reply(struct call *call, json_t *members, struct error *err)
{
    return json_object_update_new(call->reply, members) < 0 ? error_no_memory(err) : 0;
}

int call_record(const struct call *call, struct event event, const char *what, struct error *err)
{
    const char *note = "";
    const int r = call_text(call, "note", &note, err);
    if (r < 0)
        return r;
    return event_emit(call->events, event, err, "%s, by %s%s%s", what, call->who,
                      note[0] ? ": " : "", note);
}

struct who who_asks(uid_t uid, const json_t *request)
{
    struct who who = {""};
    const char *person = json_get_text(request, "operator");
    if (person && *person) {
        text_copy(who.text, SITE_MAX_NAME + 1, person);
        text_append(who.text, sizeof(who.text), " as ");
    }

    struct passwd entry, *found = NULL;
    char strings[4096];
    if (getpwuid_r(uid, &entry, strings, sizeof(strings), &found) == 0 && found)
        text_append(who.text, sizeof(who.text), "%s", found->pw_name);
    else
        text_append(who.text, sizeof(who.text), "uid %u", (unsigned)uid);
    text_make_printable(who.text);
    return who;
}
