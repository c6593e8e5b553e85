#include "commands/cli/ask.h"

#include "base/log.h"
#include "base/member.h"
#include "base/program.h"
#include "base/text.h"
#include "commands/cli/ctl_private.h"
#include "commands/handler/offline.h"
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

static int ask(struct ctl *ctl, const struct command *command, json_t *members,
               struct progress_sink progress, json_t **reply, struct error *err)
{
    AUTO_JSON json_t *request = json_pack("{s:s}", "command", command->name);
    if (json_object_update_new(request, members) < 0)
        return error_set(err, -EINVAL, "cannot make the request; is all of its text UTF-8?");
    int r = ctl_need_paths(ctl, err);
    if (r < 0)
        return r;
    if (command->privileged && getenv("SUDO_USER"))
        json_object_set_new(request, "operator", json_text(getenv("SUDO_USER")));

    const enum daemon_wait wait = command->on_service ? DAEMON_WAIT_BRIEFLY : DAEMON_WAIT_FOREVER;
    AUTO_JSON json_t *answer = NULL;
    r = daemon_socket_ask(ctl->paths->socket, wait, request, progress, &answer, err);
    if (r == -EHOSTDOWN && !command->on_service) {
        const struct site *site;
        r = ctl_site(ctl, &site, err);
        return r < 0 ? r : offline_serve(command, site, request, progress, reply, err);
    }
    if (r < 0)
        return r;
    if (!member_true(answer, "ok"))
        return take_refusal(ctl, answer, err);
    *reply = TAKE(answer);
    return 0;
}

int ctl_ask(struct ctl *ctl, json_t *members, json_t **reply, struct error *err)
{
    return ctl_ask_command(ctl, ctl->command, members, reply, err);
}

int ctl_ask_with_progress(struct ctl *ctl, json_t *members, struct progress_sink progress,
                          json_t **reply, struct error *err)
{
    return ask(ctl, ctl->command, members, progress, reply, err);
}

int ctl_ask_and_print(struct ctl *ctl, json_t *members, reply_printer *print, struct error *err)
{
    AUTO_JSON json_t *reply = NULL;
    const int r = ctl_ask(ctl, members, &reply, err);
    return r < 0 ? r : ctl_print_reply(ctl, reply, print, err);
}

int ctl_ask_with_care(struct ctl *ctl, json_t *members, json_t **reply, struct error *err)
{
    AUTO_JSON json_t *request = members;
    const bool attended = isatty(STDIN_FILENO) && !ctl_option(ctl, "yes");

    if (attended)
        json_object_set_new(request, "ask_first", json_true());
    /* The question comes again if the facts have changed while the person was reading it. */
    for (;;) {
        AUTO_JSON json_t *answer = NULL;
        int r = ctl_ask(ctl, json_incref(request), &answer, err);
        if (r < 0)
            return r;

        const char *question = json_get_text(answer, "question");
        if (!question) {
            if (member_known(answer, "warning") && !member_known(request, "agreed"))
                log_warning("%s", member_text(answer, "warning"));
            *reply = TAKE(answer);
            return 0;
        }
        r = ctl_confirm(ctl, question, err);
        if (r < 0)
            return r;
        json_object_set_new(request, "agreed", json_text(question));
    }
}

int ctl_ask_command(struct ctl *ctl, const struct command *command, json_t *members, json_t **reply,
                    struct error *err)
{
    return ask(ctl, command, members, (struct progress_sink){0}, reply, err);
}
