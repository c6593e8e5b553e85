#include "commands/handler/call.h"

/* The year 10000, which keeps arithmetic on instants far from overflow. */
#define MAX_INSTANT_MS INT64_C(253402300800000)

int request_text(const struct call *call, const char *key, const char **text, struct error *err)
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

static int request_instant(const struct call *call, const char *key, int64_t *ts_ms,
                           struct error *err)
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

int request_period(const struct call *call, int64_t *from_ms, int64_t *to_ms, struct error *err)
{
    const int r = request_instant(call, "from_ms", from_ms, err);
    return r < 0 ? r : request_instant(call, "to_ms", to_ms, err);
}

int request_record(const struct call *call, struct event event, const char *what, struct error *err)
{
    const char *note = "";
    const int r = request_text(call, "note", &note, err);
    if (r < 0)
        return r;
    return event_emit(call->events, event, err, "%s, by %s%s%s", what, call->who,
                      note[0] ? ": " : "", note);
}
