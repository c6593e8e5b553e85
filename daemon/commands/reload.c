#include "service/reload.h"

#include "base/log.h"
#include "commands/cli/ask.h"
#include "commands/handler/call.h"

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
    return ctl_ask_and_print(ctl, json_object(), print_reload, err);
}

static int serve_reload(struct service *service, struct call *call, struct error *err)
{
    return service_reload(service, call->who, call->reply, err);
}

const struct command reload_command = {
    .name = "reload",
    .summary = "apply the topology file again",
    .run = run_reload,
    .privileged = true,
    .on_service = serve_reload,
};
