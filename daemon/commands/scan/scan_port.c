/* A scan of a port that no configuration describes yet. The options become a configuration of one
 * bus, so that they are checked, and get their defaults, exactly as they will be in the file. */
#include <string.h>

#include "base/text.h"
#include "commands/cli/ask.h"
#include "commands/command_table.h"
#include "commands/scan/scan.h"
#include "config/reader.h"

#define OPTIONS_NAME "options"

struct own_call {
    struct call call; /* first, so that its callback can find the rest */
    struct progress_sink progress;
};

static void pass_progress(struct call *call, json_t *item)
{
    const struct own_call *own = (struct own_call *)call;

    own->progress.take(own->progress.context, item);
    json_decref(item);
}

/* Keeps the first error, as "--KEY: what is wrong". */
static void keep_error(void *context, enum finding_kind kind, const char *text)
{
    struct error *err = context;
    const char *after_line = strstr(text, ": ");

    if (kind == FINDING_ERROR && !err->text[0])
        error_write(err, "--%s", after_line ? after_line + 2 : text);
}

/* The first built-in model that speaks the protocol; if none does, the reader will say so. */
static const struct model *model_for(const char *protocol, const struct model_interface **interface)
{
    const struct model *const *models = drivers_models();

    for (const struct model *const *model = models; *model; model++) {
        for (enum protocol each = 0; each < PROTOCOL_COUNT; each++) {
            *interface = &(*model)->interfaces[each];
            if ((*interface)->supported && strcmp(protocol_name(each), protocol) == 0)
                return *model;
        }
    }
    *interface = &models[0]->interfaces[PROTOCOL_MODBUS_RTU];
    return models[0];
}

static json_t *describe_bus(const struct ctl *ctl)
{
    static const char *const keys[] = {"serial", "tcp",  "protocol", "baud",
                                       "parity", "echo", "rs485"};
    const char *usual =
        protocol_name(ctl_option(ctl, "tcp") ? PROTOCOL_MODBUS_TCP : PROTOCOL_MODBUS_RTU);
    const struct model_interface *interface;
    const struct model *model = model_for(ctl_option(ctl, "protocol") ?: usual, &interface);

    json_t *device = json_pack("{s:s, s:s}", "name", "any", "model", model->name);
    if (!interface->alone && !interface->has_factory_address)
        json_object_set_new(device, "address", json_integer(interface->max_address));

    json_t *bus = json_pack("{s:s, s:[o]}", "name", "bus1", "devices", device);
    if (!interface->baud && interface != &model->interfaces[PROTOCOL_MODBUS_TCP])
        json_object_set_new(bus, "baud", json_integer(model->bauds[0]));
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++) {
        const char *value = ctl_option(ctl, keys[i]);
        bool flag = text_equal(keys[i], "echo") || text_equal(keys[i], "rs485");

        if (value)
            json_object_set_new(bus, keys[i], flag ? json_true() : json_text(value));
    }
    return bus;
}

static int read_options(struct ctl *ctl, const struct site **site, struct error *err)
{
    /* JSON is YAML, and keeps the user's text text. */
    AUTO_JSON json_t *topology = json_pack("{s:[o]}", "buses", describe_bus(ctl));
    AUTO_FREE char *text = topology ? json_to_line(topology) : NULL;
    const struct site_findings findings = {keep_error, err};

    if (!text)
        return error_no_memory(err);
    err->text[0] = '\0';
    int r = site_parse(OPTIONS_NAME, text, strlen(text), drivers_models(), &findings, site);
    return r < 0 ? ctl_usage(ctl, r) : 0;
}

/* A serial port has a lock, but a gateway would take a second master, and mix the two's replies. */
static int check_not_polled(struct ctl *ctl, const struct bus *bus, struct error *err)
{
    const struct site *site = bus->host ? ctl_site_if_valid(ctl) : NULL;

    for (size_t i = 0; site && i < site->bus_count; i++) {
        const struct bus *polled = &site->buses[i];
        AUTO_JSON json_t *status = NULL;

        if (text_equal(polled->host, bus->host) && polled->tcp_port == bus->tcp_port &&
            ctl_ask_command(ctl, &status_command, json_object(), &status, err) == 0)
            return error_set(err, -EBUSY,
                             "plumbd is polling that as bus %s; run `plumbctl scan %s`",
                             polled->name, polled->name);
    }
    return 0;
}

int scan_port(struct ctl *ctl, const json_t *request, struct progress_sink progress, json_t **reply,
              struct error *err)
{
    AUTO_SITE const struct site *site = NULL;

    int r = read_options(ctl, &site, err);
    if (r == 0)
        r = check_not_polled(ctl, &site->buses[0], err);
    if (r < 0)
        return r;

    struct bus bus = site->buses[0];
    struct bus_access access = {.bus = &bus};
    bus.device_count = 0;
    bus.gap_ms = 1; /* a SafEye needs half a character more silence than the standard's */
    r = wire_new(&bus, &access.wire, err);
    if (r < 0)
        return r;

    AUTO_JSON json_t *members = json_pack("{s:b}", "ok", true);
    struct scan_state state = {0};
    struct own_call own = {
        {.request = request, .reply = members, .state = &state, .progress = pass_progress},
        progress,
    };
    do
        r = scan_step(&access, &own.call, err);
    while (r > 0);
    wire_free(access.wire);

    if (r == -EBUSY)
        text_append(err->text, sizeof(err->text),
                    "; if that is plumbd, scan through it by naming the bus: plumbctl scan BUS");
    if (r < 0)
        return r;
    *reply = TAKE(members);
    return 0;
}
