/* `scan`: its options, and its progress on standard error. */
#include "commands/scan/scan.h"

#include <string.h>

#include "base/log.h"
#include "base/member.h"
#include "base/number.h"
#include "base/text.h"
#include "commands/cli/ask.h"
#include "commands/cli/request_members.h"

#define CLEAR_LINE "\r\033[K"

struct scan_meter {
    bool terminal;
    json_int_t tenths; /* of the whole, when that was last said */
};

static void show_progress(void *context, const json_t *item)
{
    const json_t *address = json_object_get(item, "address"), *baud = json_object_get(item, "baud");
    const json_t *found = json_object_get(item, "found");
    json_int_t done = member_integer(item, "done");
    json_int_t total = MAX(1, member_integer(item, "total"));
    struct scan_meter *meter = context;
    char place[64] = "";

    if (json_is_integer(address))
        text_append(place, sizeof(place), " at address %lld", json_integer_value(address));
    if (json_is_integer(baud))
        text_append(place, sizeof(place), " at %lld baud", json_integer_value(baud));

    if (meter->terminal)
        fputs(CLEAR_LINE, stderr);
    if (found)
        log_info("found %s%s", json_get_text(found, "model") ?: "something", place);
    if (meter->terminal)
        fprintf(stderr, "scanning%s: %lld%%", place, 100 * done / total);
    else if (10 * done / total > meter->tenths)
        log_info("scanned %lld of %lld", done, total);
    meter->tenths = 10 * done / total;
}

static int add_addresses(struct ctl *ctl, json_t *request, struct error *err)
{
    const char *given = ctl_option(ctl, "addresses");
    int64_t first = 0, last = 0;

    if (!given)
        return 0;
    AUTO_FREE char *range = strdup(given);
    if (!range)
        return error_no_memory(err);

    char *dash = strchr(range, '-');
    if (dash)
        *dash = '\0';
    int r = integer_parse(range, 0, UINT8_MAX, &first, err);
    if (r == 0)
        r = integer_parse(dash ? dash + 1 : range, first, UINT8_MAX, &last, err);
    if (r < 0)
        return ctl_usage(ctl, error_prefix(err, r, "--addresses takes a range such as 1-32"));
    json_object_update_new(request, json_pack("{s:I, s:I}", "first_address", (json_int_t)first,
                                              "last_address", (json_int_t)last));
    return 0;
}

static int add_bus(struct ctl *ctl, json_t *request, struct error *err)
{
    static const char *const port_options[] = {"protocol", "baud", "parity", "echo", "rs485"};
    const char *name = ctl_argument(ctl, 0);

    if (name && name[0] == '/')
        return ctl_usage(ctl, error_set(err, -EINVAL,
                                        "%s is a port, not a bus of the topology; use --serial %s",
                                        name, name));
    for (size_t i = 0; i < ARRAY_SIZE(port_options); i++)
        if (ctl_option(ctl, port_options[i]))
            return ctl_usage(ctl, error_set(err, -EINVAL,
                                            "--%s goes with --serial or --tcp; a bus has its own "
                                            "in the topology",
                                            port_options[i]));

    const struct site *site = name ? NULL : ctl_site_if_valid(ctl);
    if (site && site->bus_count == 1)
        name = site->buses[0].name;
    if (!name)
        return ctl_usage(
            ctl, error_set(err, -EINVAL, "name a bus, or a port with --serial PATH or --tcp HOST"));
    json_object_set_new(request, "bus", json_text(name));
    return 0;
}

static int ask_for_scan(struct ctl *ctl, struct scan_meter *meter, json_t **reply,
                        struct error *err)
{
    AUTO_JSON json_t *request = json_object();
    const struct progress_sink progress = {show_progress, meter};
    int ports = !!ctl_option(ctl, "serial") + !!ctl_option(ctl, "tcp");

    if (ports + !!ctl_argument(ctl, 0) > 1)
        return ctl_usage(ctl, error_set(err, -EINVAL, "give only one of BUS, --serial and --tcp"));
    if (ctl_option(ctl, "speeds"))
        json_object_set_new(request, "speeds", json_string("all"));
    else if (ctl_option(ctl, "serial") && !ctl_option(ctl, "baud"))
        json_object_set_new(request, "speeds", json_string("factory"));

    int r = add_addresses(ctl, request, err);
    if (r == 0)
        r = ctl_add_duration(ctl, "timeout", request, "timeout_ms", err);
    if (r < 0)
        return r;
    if (ports > 0)
        return scan_port(ctl, request, progress, reply, err);
    r = add_bus(ctl, request, err);
    return r < 0 ? r : ctl_ask_with_progress(ctl, TAKE(request), progress, reply, err);
}

static int print_as_json(json_t *reply, struct error *err)
{
    AUTO_FREE char *yaml = NULL;
    size_t size;

    FILE *out = open_memstream(&yaml, &size);
    if (!out)
        return error_no_memory(err);
    int r = scan_report(reply, out, err);
    fclose(out);
    if (r < 0)
        return r;
    json_object_set_new(reply, "yaml", json_string(yaml));
    return ctl_print_json(reply, err);
}

static int run_scan(struct ctl *ctl, struct error *err)
{
    struct scan_meter meter = {.terminal = isatty(STDERR_FILENO)};
    AUTO_JSON json_t *reply = NULL;

    int r = ask_for_scan(ctl, &meter, &reply, err);
    if (meter.terminal)
        fputs(CLEAR_LINE, stderr);
    if (r >= 0)
        r = ctl_wants_json(ctl) ? print_as_json(reply, err) : scan_report(reply, stdout, err);
    if (r < 0 || json_array_size(json_object_get(reply, "found")) > 0)
        return r;
    fflush(stdout);
    return error_set(err, -ENODEV,
                     "nothing answered; check the power and the wiring (A and B may be swapped), "
                     "or try --speeds, a longer --timeout or another protocol");
}

static const struct program_option options[] = {
    {"addresses", 0, "FIRST-LAST", "ask only these addresses"},
    {"speeds", 0, NULL, "try every speed that the instruments offer"},
    {"timeout", 0, "DURATION", "wait this long at each address; the bus's timeout by default"},
    {"serial", 0, "PATH", "scan this port, in place of a bus of the topology"},
    {"tcp", 0, "HOST[:PORT]", "scan this gateway or device, in place of a bus of the topology"},
    {"protocol", 0, "modbus-rtu|modbus-tcp|ld|nmea|spectron-ascii|spectron-9bit",
     "with --serial or --tcp; Modbus by default"},
    {"baud", 0, "BAUD", "with --serial or --tcp; the instruments' factory speeds by default"},
    {"parity", 0, "none|even|odd", "with --serial; the protocol's by default"},
    {"echo", 0, NULL, "with --serial or --tcp: the adapter hears itself"},
    {"rs485", 0, NULL, "with --serial: the kernel switches the line's direction"},
    {0},
};

const struct command scan_command = {
    .name = "scan",
    .arguments = "[BUS]",
    .max_arguments = 1,
    .summary = "find the instruments on a bus, and print YAML for them",
    .options = options,
    .run = run_scan,
    .privileged = true,
    .on_bus = scan_step,
    .state_size = sizeof(struct scan_state),
};
