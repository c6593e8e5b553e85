#include "commands/cli/ctl.h"

#include <string.h>
#include <strings.h>

#include "base/program.h"
#include "commands/cli/ctl_private.h"
#include "config/reader.h"
#include "drivers/instrument.h"
#include "ipc/daemon_socket.h"
#include "store/read/readable/skipped.h"
#include "store/read/readable/virtual_tables.h"

bool ctl_wants_json(const struct ctl *ctl)
{
    return ctl_option(ctl, "json") != NULL;
}

const char *ctl_argument(const struct ctl *ctl, int index)
{
    return index < ctl->argument_count ? ctl->arguments[index] : NULL;
}

const char *ctl_option(const struct ctl *ctl, const char *name)
{
    for (size_t i = 0; i < ctl->option_count; i++)
        if (strcmp(ctl->options[i].option->name, name) == 0)
            return ctl->options[i].value;
    return NULL;
}

int ctl_usage(struct ctl *ctl, int code)
{
    ctl->failure_status = EXIT_USAGE;
    return code;
}

static const char *config_path(const struct ctl *ctl)
{
    const char *path = ctl_option(ctl, "config");
    return path ? path : DEFAULT_CONFIG_PATH;
}

void ctl_read_paths(struct ctl *ctl)
{
    site_read_paths(config_path(ctl), &ctl->paths, &ctl->paths_fault);
}

int ctl_need_paths(struct ctl *ctl, struct error *err)
{
    if (ctl->paths)
        return 0;
    ctl->failure_status = EXIT_CONFIG;
    return error_set(err, -ENOENT, "%s%s", ctl->paths_fault.text,
                     ctl_option(ctl, "config") ? "" : "; name the topology with -c FILE");
}

const struct site_paths *ctl_paths(const struct ctl *ctl)
{
    return ctl->paths;
}

int ctl_site(struct ctl *ctl, const struct site **site, struct error *err)
{
    int r = ctl_need_paths(ctl, err);
    if (r < 0)
        return r;
    if (!ctl->site)
        r = site_read(config_path(ctl), drivers_models(), &site_findings_logged, &ctl->site);
    if (r < 0) {
        ctl->failure_status = EXIT_CONFIG;
        return error_set(err, r, "mend %s first", config_path(ctl));
    }
    *site = ctl->site;
    return 0;
}

const struct site *ctl_site_if_valid(struct ctl *ctl)
{
    if (!ctl->site)
        site_read(config_path(ctl), drivers_models(), &site_findings_ignored, &ctl->site);
    return ctl->site;
}

int64_t ctl_commit_interval_ms(struct ctl *ctl)
{
    const struct site *site = ctl_site_if_valid(ctl);
    return site ? site->commit_interval_ms : DEFAULT_COMMIT_INTERVAL_MS;
}

int ctl_log(struct ctl *ctl, struct db **db, struct error *err)
{
    int r = ctl_need_paths(ctl, err);
    if (r >= 0 && !ctl->db && (r = db_open_reading(ctl->paths->database, &ctl->db, err)) >= 0)
        r = readable_tables_substitute(ctl->db, true, err);
    if (r >= 0)
        *db = ctl->db;
    return r;
}

bool ctl_skipped_damage(const struct ctl *ctl)
{
    return ctl->db && skipped_ranges(ctl->db)->count > 0;
}

void ctl_suspect_damage(const struct ctl *ctl)
{
    AUTO_JSON json_t *request = json_pack("{s:s}", "command", "suspect");
    AUTO_JSON json_t *reply = NULL;
    struct error err;

    if (request)
        daemon_socket_ask(ctl->paths->socket, DAEMON_WAIT_BRIEFLY, request,
                          (struct progress_sink){0}, &reply, &err);
}

void ctl_name_damage(const struct ctl *ctl)
{
    if (!ctl_skipped_damage(ctl))
        return;
    fflush(stdout);
    skipped_warn(ctl->db, "this leaves out");
    if (skipped_is_news(ctl->db))
        ctl_suspect_damage(ctl);
}

int ctl_confirm(struct ctl *ctl, const char *question, struct error *err)
{
    if (ctl_option(ctl, "yes"))
        return 0;
    if (!isatty(STDIN_FILENO))
        return error_set(err, -ENOTTY, "nothing was done: with no terminal to ask on, add --yes");

    fflush(stdout);
    fprintf(stderr, "%s [y/N] ", question);
    AUTO_FREE char *answer = NULL;
    size_t size = 0;
    if (getline(&answer, &size, stdin) < 0)
        fputc('\n', stderr);
    else if (strcasecmp(answer, "y\n") == 0 || strcasecmp(answer, "yes\n") == 0)
        return 0;
    return error_set(err, -ECANCELED, "nothing was done");
}

void ctl_release(struct ctl *ctl)
{
    db_close_cleanup(&ctl->db);
    site_unref_cleanup(&ctl->site);
    free(ctl->paths);
    free(ctl->arguments);
}
