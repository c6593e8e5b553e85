#include "service/buses.h"

#include <string.h>

#include "base/log.h"
#include "config/compare.h"
#include "store/tables/pauses.h"

/* Where a starting poller's pauses come from. */
struct pauses {
    json_t *running; /* by device, for those that were being polled; may be NULL */
    const char *database;
    struct db *db; /* opened when first needed */
    bool unreadable;
};

static int check_port(const struct bus *bus, struct error *err)
{
    struct bus at_once = *bus;
    at_once.connect_delay_ms = 0;
    struct port *port;
    int r = port_new(&at_once, &port, err);
    if (r < 0)
        return r;
    r = port_open(port, err);
    port_free(port);
    return r == -EBUSY ? error_prefix(err, r, "bus %s", bus->name) : 0;
}

int buses_check_ports(const struct site *site, struct error *err)
{
    for (size_t i = 0; i < site->bus_count; i++) {
        int r = site->buses[i].serial ? check_port(&site->buses[i], err) : 0;
        if (r < 0)
            return r;
    }
    return 0;
}

/* When in doubt the device is polled: a reading too many can be left out later. */
static int64_t pause_of(struct pauses *pauses, const char *device)
{
    const json_t *running = json_object_get(pauses->running, device);
    if (running)
        return json_integer_value(running);
    if (pauses->unreadable)
        return 0;

    struct error err;
    int64_t until_ms = 0;
    int r = pauses->db ? 0 : db_open_reading(pauses->database, &pauses->db, &err);
    if (r >= 0)
        r = pause_get(pauses->db, device, &until_ms, &err);
    if (r < 0) {
        pauses->unreadable = true;
        log_warning("cannot tell which devices were paused, so all are polled: %s", err.text);
    }
    return until_ms;
}

static bool is_of_this_boot(struct pauses *pauses, const char *device)
{
    struct error err;

    return !pauses->unreadable &&
           (pauses->db || db_open_reading(pauses->database, &pauses->db, &err) >= 0) &&
           pause_is_of_this_boot(pauses->db, device, &err) > 0;
}

static int start_bus(struct service *service, size_t index, struct pauses *pauses, bool insist,
                     struct error *err)
{
    const struct bus *bus = &service->site->buses[index];
    AUTO_FREE int64_t *until_ms = calloc(bus->device_count + 1, sizeof(*until_ms));
    AUTO_FREE bool *this_boot = calloc(bus->device_count + 1, sizeof(*this_boot));
    if (!until_ms || !this_boot)
        return error_no_memory(err);
    for (size_t i = 0; i < bus->device_count; i++) {
        until_ms[i] = pause_of(pauses, bus->devices[i].name);
        this_boot[i] = until_ms[i] != 0 && is_of_this_boot(pauses, bus->devices[i].name);
    }

    const struct poller_options options = {
        .writer = service->writer,
        .monitor = service->monitor,
        .paused_until_ms = until_ms,
        .paused_in_this_boot = this_boot,
        .changed = wakeup_send,
        .context = &service->changed,
    };
    int r = poller_start(service->site, bus, &options, insist, &service->pollers[index], err);
    return r < 0 ? error_prefix(err, r, "cannot start bus %s", bus->name) : 0;
}

static int start_missing(struct service *service, json_t *running_pauses, struct error *err)
{
    struct pauses pauses = {.running = running_pauses, .database = service->first_site->database};
    /* After a reload, a port that is taken is its own bus's trouble and no reason to stop. */
    bool insist = service->site == service->first_site;
    int r = 0;
    for (size_t i = 0; r >= 0 && i < service->site->bus_count; i++)
        if (!service->pollers[i])
            r = start_bus(service, i, &pauses, insist, err);
    db_close_cleanup(&pauses.db);
    return r;
}

int buses_start(struct service *service, struct error *err)
{
    service->pollers = calloc(service->site->bus_count, sizeof(struct poller *));
    if (!service->pollers)
        return error_no_memory(err);
    return start_missing(service, NULL, err);
}

void buses_stop(struct service *service)
{
    size_t count = service->pollers ? service->site->bus_count : 0;
    for (size_t i = 0; i < count; i++)
        if (service->pollers[i])
            poller_stop(service->pollers[i]);
    for (size_t i = 0; i < count; i++)
        if (service->pollers[i])
            poller_free(TAKE(service->pollers[i]));
}

void buses_follow_paces(struct service *service)
{
    const uint64_t version = monitor_pace_version(service->monitor);
    if (version == service->pace_version || !service->pollers)
        return;
    service->pace_version = version;
    for (size_t i = 0; i < service->site->bus_count; i++)
        if (service->pollers[i])
            poller_wake(service->pollers[i]);
}

static const struct bus *namesake(const struct site *site, const struct bus *bus)
{
    for (size_t i = 0; i < site->bus_count; i++)
        if (strcmp(site->buses[i].name, bus->name) == 0)
            return &site->buses[i];
    return NULL;
}

static void note_change(json_t *changes, const char *change, const struct bus *bus)
{
    json_array_append_new(json_object_get(changes, change), json_text(bus->name));
}

static void note_pauses(struct poller *poller, json_t *pauses)
{
    const struct bus *bus = poller_bus(poller);
    for (size_t i = 0; i < bus->device_count; i++) {
        struct device_status status;
        poller_get_device(poller, i, &status);
        json_object_set_new(pauses, bus->devices[i].name, json_integer(status.paused_until_ms));
    }
}

int buses_change(struct service *service, const struct site *site, const char *who, json_t *changes,
                 struct error *err)
{
    AUTO_JSON json_t *pauses = json_object();
    struct poller **pollers = pauses ? calloc(site->bus_count, sizeof(struct poller *)) : NULL;
    if (!pollers)
        return error_no_memory(err);

    for (size_t i = 0; i < service->site->bus_count; i++) {
        const struct bus *old = &service->site->buses[i];
        const struct bus *successor = namesake(site, old);
        if (successor && bus_polls_alike(old, successor)) {
            pollers[successor - site->buses] = TAKE(service->pollers[i]);
            note_change(changes, "kept", old);
        } else {
            note_pauses(service->pollers[i], pauses);
            note_change(changes, successor ? "restarted" : "removed", old);
        }
    }
    for (size_t i = 0; i < site->bus_count; i++)
        if (!namesake(service->site, &site->buses[i]))
            note_change(changes, "added", &site->buses[i]);

    /* Every old port is closed before a new one is opened, since two buses may have traded. */
    buses_stop(service);
    free(service->pollers);
    service->pollers = pollers;
    site_unref(service->site);
    service->site = site_ref(site);

    const int r = monitor_configure(service->monitor, site, who, err);
    writer_set_site(service->writer, site);
    writer_alarms_changed(service->writer);
    return r < 0 ? r : start_missing(service, pauses, err);
}
