#include "service/reload.h"

#include "alarm/inputs.h"
#include "base/log.h"
#include "base/member.h"
#include "commands/cli/ask.h"
#include "commands/reload_warning.h"
#include "drivers/instrument.h"
#include "service/status.h"

static void print_buses(const json_t *reply, const char *change)
{
    const json_t *names = json_object_get(json_object_get(reply, "buses"), change);
    for (size_t i = 0; i < json_array_size(names); i++) {
        if (i == 0)
            printf("; %s", change);
        printf("%s %s", i == 0 ? "" : ",", json_string_value(json_array_get(names, i)));
    }
}

static int print_reload(const json_t *reply, struct error *err)
{
    (void)err;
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
    return 0;
}

static int run_reload(struct ctl *ctl, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    const int r = ctl_ask_with_care(ctl, json_object(), &reply, err);
    return r < 0 ? r : ctl_print_reply(ctl, reply, print_reload, err);
}

/* A file with errors gets no warning, since the reload is going to refuse it. */
static int find_warning(struct service *service, char *warning, struct error *err)
{
    AUTO_JSON json_t *alarms = service_describe_alarms(service);
    AUTO_SITE const struct site *wanted = NULL;
    size_t count = 0;

    if (!alarms)
        return error_no_memory(err);
    for (size_t i = 0; i < json_array_size(alarms); i++) {
        const json_t *status = json_array_get(alarms, i);
        if (!member_is(status, "level", alarm_level_name(LEVEL_AMBER)) &&
            !member_is(status, "level", alarm_level_name(LEVEL_RED)))
            continue;
        if (!wanted &&
            site_read(service->site->path, drivers_models(), &site_findings_ignored, &wanted) < 0)
            return 0;

        const struct alarm *alarm = alarm_find(service->site, member_text(status, "name"));
        char unnamed[CAUTION_MAX_TEXT] = "";
        const int r = alarm ? reload_warning(alarm, member_text(status, "level"), wanted,
                                             count < CAUTION_MAX_ALARMS ? warning : unnamed, err)
                            : 0;
        if (r < 0)
            return r;
        count += (size_t)r;
    }
    caution_count_rest(warning, count);
    return 0;
}

static int serve_reload(struct service *service, struct call *call, struct error *err)
{
    char warning[CAUTION_MAX_TEXT] = "";

    int r = find_warning(service, warning, err);
    if (r >= 0 && warning[0])
        r = caution_raise(call, warning, "Reload?", err);
    return r != 0 ? MIN(r, 0) : service_reload(service, call->who, call->reply, err);
}

static const struct program_option options[] = {CTL_OPTION_YES, {0}};

const struct command reload_command = {
    .name = "reload",
    .summary = "apply the topology file again",
    .options = options,
    .run = run_reload,
    .privileged = true,
    .on_service = serve_reload,
};
