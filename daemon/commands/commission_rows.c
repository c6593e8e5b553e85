#include "base/timetext.h"
#include "commands/commission.h"

json_t *commission_request(const struct ctl *ctl, const char *command)
{
    return json_pack("{s:s, s:o}", "command", command, "device", json_text(ctl_argument(ctl, 0)));
}

int commission_add_duration(struct ctl *ctl, const char *option, json_t *request, const char *key,
                            struct error *err)
{
    const char *text = ctl_option(ctl, option);
    int64_t duration_ms;

    if (!text)
        return 0;
    int r = duration_parse(text, &duration_ms, err);
    if (r == 0 && duration_ms <= 0)
        r = error_set(err, -EINVAL, "it must be longer than nothing");
    if (r < 0)
        return ctl_usage(ctl, error_prefix(err, r, "--%s", option));
    json_object_set_new(request, key, json_integer(duration_ms));
    return 0;
}

const char *commission_text(const json_t *object, const char *key)
{
    return json_get_text(object, key) ?: "";
}

static const struct program_option scan_options[] = {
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

static const struct program_option trace_options[] = {
    {"for", 0, "DURATION", "stop after this long"},
    {"count", 0, "N", "stop after this many frames"},
    {0},
};

static const struct program_option write_options[] = {CTL_OPTION_YES, {0}};

const struct ctl_command ctl_commission_commands[] = {
    {"scan", "[BUS]", 0, 1, "find the instruments on a bus, and print YAML for them", scan_options,
     commission_scan},
    {"read", "DEVICE", 1, 1, "read an instrument now, without logging it", NULL, commission_read},
    {"info", "DEVICE [SETTING]", 1, 2, "show an instrument's identity and settings", NULL,
     commission_info},
    {"trace", "BUS", 1, 1, "show the frames on a bus, timed and decoded", trace_options,
     commission_trace},
    {"set", "DEVICE SETTING VALUE", 3, 3, "change a setting; `info` lists them", write_options,
     commission_set},
    {"tare", "DEVICE on|off", 2, 2, "make a SOLAR-2's present position zero, or undo that",
     write_options, commission_tare},
    {"zero", "DEVICE", 1, 1, "run a SafEye's zero calibration, or tare a SOLAR-2", write_options,
     commission_zero},
    {"reset", "DEVICE", 1, 1, "release a SafEye's latched alarm, or restart a SPECTROTILT",
     write_options, commission_reset},
    {0},
};
