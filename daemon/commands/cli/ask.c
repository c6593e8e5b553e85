#include "base/log.h"
#include "base/member.h"
#include "base/program.h"
#include "base/text.h"
#include "commands/cli/ctl_private.h"
#include "commands/command.h"
#include "ipc/daemon_socket.h"
#include "ipc/protocol.h"

static int take_refusal(struct ctl *ctl, const json_t *reply, struct error *err)
{
    size_t i;
    const json_t *line;
    json_array_foreach (json_object_get(reply, "errors"), i, line) {
        if (json_is_string(line))
            log_error("%s", json_string_value(line));
    }
    if (text_equal(json_get_text(reply, "code"), REFUSAL_BAD_CONFIGURATION))
        ctl->failure_status = EXIT_CONFIG;
    const char *text = json_get_text(reply, "error");
    return error_set(err, -EREMOTEIO, "%s", text ? text : "plumbd refused, and did not say why");
}

int ctl_request(struct ctl *ctl, json_t *request,
                void (*progress)(void *context, const json_t *item), void *context, json_t **reply,
                struct error *err)
{
    AUTO_JSON json_t *owned = request;
    if (!request)
        return error_set(err, -EINVAL, "cannot make the request; is all of its text UTF-8?");
    const struct command *command;
    int r = command_find(request, &command, err);
    if (r >= 0)
        r = ctl_need_paths(ctl, err);
    if (r < 0)
        return r;
    if (command->privileged && getenv("SUDO_USER"))
        json_object_set_new(request, "operator", json_text(getenv("SUDO_USER")));

    AUTO_JSON json_t *answer = NULL;
    r = daemon_socket_ask(ctl->paths->socket,
                          command->on_service ? DAEMON_WAIT_BRIEFLY : DAEMON_WAIT_FOREVER, owned,
                          (struct progress_sink){progress, context}, &answer, err);

    if (r == -EHOSTDOWN && !command->on_service) {
        const struct site *site;
        r = ctl_site(ctl, &site, err);
        return r < 0 ? r : command_run_offline(site, request, progress, context, reply, err);
    }
    if (r < 0)
        return r;
    if (!member_true(answer, "ok"))
        return take_refusal(ctl, answer, err);
    *reply = TAKE(answer);
    return 0;
}
