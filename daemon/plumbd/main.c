/* plumbd: polls a site's instruments into its log. */
#include <inttypes.h>
#include <malloc.h>
#include <signal.h>

#include "base/log.h"
#include "base/options.h"
#include "base/program.h"
#include "config/last_good.h"
#include "drivers/instrument.h"
#include "plumbd/check.h"
#include "plumbd/lifecycle.h"
#include "service/notifier.h"
#include "service/reload.h"

DEFINE_CLEANUP(sd_event *, sd_event_unref)

enum {
    CONFIG,
    LAST_GOOD,
    CHECK,
    STORAGE,
    VERBOSE
};

static const struct program_option known[] = {
    [CONFIG] = OPTION_CONFIG,
    [LAST_GOOD] = OPTION_LAST_GOOD,
    [CHECK] = {"check", 0, NULL,
               "validate it, predict each bus's load and the log's growth, and exit"},
    [STORAGE] = {"storage", 0, NULL, "print where the site keeps its data, for scripts, and exit"},
    [VERBOSE] = {"verbose", 'v', NULL, "log debugging messages too"},
    {0},
};

struct plumbd_options {
    const char *config;
    const char *last_good;
    bool check, storage;
};

static int take_option(void *context, size_t index, char *value, struct error *err)
{
    struct plumbd_options *options = context;
    (void)err;
    if (index == CONFIG)
        options->config = value;
    else if (index == LAST_GOOD)
        options->last_good = value;
    else if (index == CHECK)
        options->check = true;
    else if (index == STORAGE)
        options->storage = true;
    else
        log_set_level(LOG_DEBUG);
    return 0;
}

static const struct command_line command_line = {
    .program = "plumbd",
    .above =
        "Usage: plumbd [-c FILE] [--last-good FILE] [--check] [--storage] [-v]\n"
        "Polls the instruments of a site into an SQLite log. It runs in the foreground, stops\n"
        "on SIGTERM or SIGINT, and reloads on SIGHUP.",
    .options = known,
    .take = take_option,
};

static int on_reload_signal(sd_event_source *source, const struct signalfd_siginfo *info,
                            void *service)
{
    (void)source, (void)info;
    service_reload_on_signal(service);
    return 0;
}

static int on_stop_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *loop)
{
    (void)source;
    return sd_event_exit(loop, (int)info->ssi_signo);
}

/* Returns the signal that ended it. */
static int run_loop(sd_event *loop, struct service *service, struct error *err)
{
    int r = sd_event_add_signal(loop, NULL, SIGTERM, on_stop_signal, loop);
    if (r >= 0)
        r = sd_event_add_signal(loop, NULL, SIGINT, on_stop_signal, loop);
    if (r >= 0)
        r = sd_event_add_signal(loop, NULL, SIGHUP, on_reload_signal, service);
    if (r >= 0)
        r = sd_event_loop(loop);
    return r < 0 ? error_errno(err, r, "cannot go on") : r;
}

static int run(const struct site *site, const struct site_origin *origin, struct error *err)
{
    CLEANUP(sd_event_unref_cleanup) sd_event *loop = NULL;
    int r = sd_event_new(&loop);
    if (r < 0)
        return error_errno(err, r, "cannot create the event loop");
    struct plumbd *plumbd;
    r = plumbd_start(site, origin, loop, &plumbd, err);
    if (r < 0)
        return r;

    r = run_loop(loop, &plumbd->service, err);
    const char *reason = r < 0 ? "by a failure" : r == SIGINT ? "by SIGINT" : "by SIGTERM";
    int stopped = plumbd_stop(plumbd, reason, err);
    return stopped < 0 ? stopped : r;
}

static void prepare_process(void)
{
    /* Until the loop takes them, these wait rather than kill. */
    sigset_t handled;
    sigemptyset(&handled);
    sigaddset(&handled, SIGTERM);
    sigaddset(&handled, SIGINT);
    sigaddset(&handled, SIGHUP);
    sigprocmask(SIG_BLOCK, &handled, NULL);

    /* A closed peer and a file size limit are errors to handle, not reasons to die. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    program_raise_descriptor_limit();

#ifdef M_ARENA_MAX
    /* Pollers do not allocate while they poll, so an arena each would only cost memory. */
    mallopt(M_ARENA_MAX, 1);
#endif
}

static int serve(const struct plumbd_options *options)
{
    prepare_process();
    struct site_origin origin = {.last_good = options->last_good};
    AUTO_SITE const struct site *site = NULL;
    const int r = last_good_read(options->config, origin.last_good, drivers_models(),
                                 &site_findings_logged, &site, &origin.fault);
    if (r < 0) {
        notify_failure(origin.fault.text);
        return r == -ENOMEM ? EXIT_FAILED : EXIT_CONFIG;
    }

    struct error err;
    if (run(site, &origin, &err) >= 0)
        return EXIT_DONE;
    log_error("%s", err.text);
    notify_failure(err.text);
    return EXIT_FAILED;
}

static int print_storage(const struct plumbd_options *options)
{
    AUTO_SITE const struct site *site = NULL;
    struct error fault;
    if (last_good_read(options->config, options->last_good, drivers_models(), &site_findings_logged,
                       &site, &fault) < 0)
        return EXIT_CONFIG;
    printf("database=%s\nforward_state=%s\nmin_free=%" PRId64 "\n", site->database,
           site->forward_state, site->retention.min_free_bytes);
    return EXIT_DONE;
}

int main(int argc, char **argv)
{
    struct plumbd_options options = {.config = DEFAULT_CONFIG_PATH};
    const int status = options_parse(&command_line, argc, argv, &options);
    if (status != OPTIONS_KEEP_GOING)
        return status;
    if (options.check)
        return program_finish(check_config_file(options.config));
    return options.storage ? program_finish(print_storage(&options)) : serve(&options);
}
