#include "status/overview.h"

#include "delivery/delivery.h"
#include "delivery/unheard.h"

static json_t *describe_delivery(const struct delivery *delivery)
{
    return json_pack("{s:s, s:s, s:s, s:o, s:o, s:o, s:o}", "name", delivery->name, "kind",
                     delivery->kind, "state", delivery_state_name(delivery->state), "lag_ms",
                     json_integer_if(delivery->lag_ms >= 0, delivery->lag_ms), "last_success_ms",
                     json_instant(delivery->success_ms), "last_error_ms",
                     json_instant(delivery->error_ms), "last_error",
                     json_text_or_null(delivery->error.text));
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

bool overview_is_online(const json_t *device)
{
    return !member_true(device, "paused") && member_is(device, "state", "online");
}
