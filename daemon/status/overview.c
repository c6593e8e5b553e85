#include "status/overview.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "base/timetext.h"
#include "delivery/delivery.h"
#include "delivery/unheard.h"

static json_t *describe_delivery(const struct delivery *delivery)
{
    const struct backlog *backlog = &delivery->backlog;
    return json_pack(
        "{s:s, s:s, s:s, s:o, s:o, s:o, s:o, s:o, s:o, s:o, s:o}", "name", delivery->name, "kind",
        delivery->kind, "state", delivery_state_name(delivery->state), "lag_ms",
        json_integer_if(delivery->lag_ms >= 0, delivery->lag_ms), "last_success_ms",
        json_instant(delivery->success_ms), "last_error_ms", json_instant(delivery->error_ms),
        "last_error", json_text_or_null(delivery->error.text), "waiting",
        json_integer_if(delivery->has_outbox, backlog->waiting), "oldest_waiting_ms",
        json_instant(backlog->oldest_ms), "set_aside",
        json_integer_if(delivery->has_outbox, backlog->set_aside), "last_set_aside",
        json_text_or_null(backlog->last_set_aside.text));
}

int overview_complete(json_t *status, const struct site *site, struct error *err)
{
    int r = 0;
    json_t *destinations = site ? json_array() : json_null();
    for (size_t i = 0; site && i < delivery_count(site); i++) {
        struct delivery delivery;
        delivery_get(site, i, &delivery);
        r |= json_array_append_new(destinations, describe_delivery(&delivery));
    }
    r |= json_object_set_new(status, "destinations", destinations);
    struct error why;
    r |= json_object_set_new(status, "unheard",
                             json_text(site && unheard_find(site, &why) ? why.text : NULL));
    return r < 0 ? error_no_memory(err) : 0;
}

struct error overview_destination_note(const json_t *destination, int64_t now_ms)
{
    struct error note = {""};
    const int64_t waiting = member_integer(destination, "waiting");
    const int64_t set_aside = member_integer(destination, "set_aside");
    const char *error =
        member_is(destination, "state", "failing") ? member_text(destination, "last_error") : "";
    const char *last = member_text(destination, "last_set_aside");
    /* The reason for setting a message aside is often the last error too. */
    if (!strstr(last, error))
        error_write(&note, "%s", error);
    if (waiting > 0)
        text_append(
            note.text, sizeof(note.text), "%s%" PRId64 " waiting, the oldest for %s",
            note.text[0] ? "; " : "", waiting,
            duration_describe(MAX(now_ms - member_integer(destination, "oldest_waiting_ms"), 0))
                .text);
    if (set_aside > 0)
        text_append(note.text, sizeof(note.text), "%s%" PRId64 " set aside, the last being %s",
                    note.text[0] ? "; " : "", set_aside, last);
    return note;
}

bool overview_is_online(const json_t *device)
{
    return !member_true(device, "paused") && member_is(device, "state", "online");
}
