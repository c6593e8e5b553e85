#include "plumbctl/overview.h"

#include <string.h>

#include "delivery/delivery.h"

static json_t *describe_delivery(const struct delivery *delivery)
{
    return json_pack("{s:s, s:s, s:s, s:o, s:o, s:o, s:o}", "name", delivery->name, "kind",
                     delivery->kind, "state", delivery_state_name(delivery->state), "lag_ms",
                     json_integer_if(delivery->lag_ms >= 0, delivery->lag_ms), "last_success_ms",
                     json_instant(delivery->success_ms), "last_error_ms",
                     json_instant(delivery->error_ms), "last_error",
                     json_text_or_null(delivery->error.text));
}

int overview_get(struct ctl *ctl, json_t **overview, struct error *err)
{
    AUTO_JSON json_t *status = NULL;
    int r = ctl_request(ctl, json_pack("{s:s}", "command", "status"), NULL, NULL, &status, err);
    if (r < 0)
        return r;

    const struct site *site = ctl_site_if_valid(ctl);
    json_t *destinations = site ? json_array() : json_null();
    for (size_t i = 0; site && i < delivery_count(site); i++) {
        struct delivery delivery;
        delivery_get(site, i, &delivery);
        r |= json_array_append_new(destinations, describe_delivery(&delivery));
    }
    r |= json_object_set_new(status, "destinations", destinations);
    if (r < 0)
        return error_no_memory(err);
    *overview = TAKE(status);
    return 0;
}

bool overview_is_online(const json_t *device)
{
    return !member_true(device, "paused") && member_is(device, "state", "online");
}
