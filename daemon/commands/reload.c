#include "commands/status.h"

#include "base/log.h"
#include "base/program.h"
#include "base/timetext.h"

static void print_buses(const json_t *reply, const char *change)
{
    const json_t *names = json_object_get(json_object_get(reply, "buses"), change);
    for (size_t i = 0; i < json_array_size(names); i++) {
        if (i == 0)
            printf("; %s", change);
        printf("%s %s", i == 0 ? "" : ",", json_string_value(json_array_get(names, i)));
    }
}

static int run_reload(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    int r = ctl_request(ctl, json_pack("{s:s}", "command", "reload"), NULL, NULL, &reply, err);
    if (r < 0)
        return r;
    if (ctl_wants_json(ctl))
        return ctl_print_json(reply, err);

    size_t kept = json_array_size(json_object_get(json_object_get(reply, "buses"), "kept"));
    printf("reloaded: %zu bus%s undisturbed", kept, kept == 1 ? "" : "es");
    print_buses(reply, "restarted");
    print_buses(reply, "added");
    print_buses(reply, "removed");
    putchar('\n');
    fflush(stdout);

    size_t i;
    const json_t *key;
    json_array_foreach (json_object_get(reply, "restart_needed"), i, key) {
        log_warning("`%s` needs a restart: plumbd keeps the old value until then",
                    json_string_value(key));
    }
    return EXIT_DONE;
}

/* `for_ms` is 0 if there is none. */
static int send_pause(struct ctl *ctl, const char *command, int64_t for_ms, struct error *err)
{
    json_t *request =
        json_pack("{s:s, s:o, s:o*}", "command", command, "device", json_text(ctl_argument(ctl, 0)),
                  "for_ms", for_ms ? json_integer(for_ms) : NULL);
    AUTO_JSON json_t *reply = NULL;
    int r = ctl_request(ctl, request, NULL, NULL, &reply, err);
    if (r < 0)
        return r;
    if (ctl_wants_json(ctl))
        return ctl_print_json(reply, err);
    printf("%s: %s\n", json_get_text(reply, "device"), json_get_text(reply, "message"));
    return EXIT_DONE;
}

static int run_pause(struct ctl *ctl, struct error *err)
{
    const char *span = ctl_option(ctl, "for");
    int64_t for_ms = 0;
    int r = span ? duration_parse(span, &for_ms, err) : 0;
    if (r < 0)
        return ctl_usage(ctl, error_prefix(err, r, "--for"));
    if (span && for_ms <= 0)
        return ctl_usage(ctl, error_set(err, -EINVAL, "--for must be longer than nothing"));
    return send_pause(ctl, "pause", for_ms, err);
}

static int run_resume(struct ctl *ctl, struct error *err)
{
    return send_pause(ctl, "resume", 0, err);
}

static const struct program_option health_options[] = {
    {"disk-warning", 0, "SIZE", "warn with less free space than this; 100MB by default"},
    {"disk-critical", 0, "SIZE", "be critical with less than this; 20MB by default"},
    {"wal-warning", 0, "SIZE", "warn with a larger write-ahead log; 64MB by default"},
    {"lag-warning", 0, "DURATION", "warn with a destination further behind; 10min by default"},
    {"ignore", 0, "CHECKS", "leave these checks out, such as clock,forwarding"},
    {0},
};

static const struct program_option pause_options[] = {
    {"for", 0, "DURATION", "resume by itself after this long, such as 2h"},
    {0},
};

const struct ctl_command ctl_service_commands[] = {
    {"status", "", 0, 0, "show the devices, buses, log, alarms and destinations", NULL,
     operate_status},
    {"health", "", 0, 0, "check the site, with Nagios's exit statuses", health_options,
     operate_health},
    {"metrics", "", 0, 0, "print the site's state and readings for Prometheus", NULL,
     operate_metrics},
    {"reload", "", 0, 0, "apply the topology file again", NULL, run_reload},
    {"pause", "DEVICE", 1, 1, "stop polling a device, on the record", pause_options, run_pause},
    {"resume", "DEVICE", 1, 1, "poll a paused device again", NULL, run_resume},
    {0},
};
