/* plumb-forward: everything that leaves the machine. */
#include <curl/curl.h>
#include <mosquitto.h>
#include <signal.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/eventfd.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/options.h"
#include "base/program.h"
#include "base/text.h"
#include "config/last_good.h"
#include "delivery/delivery.h"
#include "drivers/instrument.h"
#include "forward/folder_watch.h"
#include "forward/live/subscription.h"
#include "forward/sender.h"
#include "forward/trial.h"

/* A thread that is inside a name lookup or a connect() for longer is left to the exit. Nothing is
 * lost by that: the state files are always fit for a power cut. */
#define STOP_GRACE_US (2 * US_PER_S)
#define SAVE_EVERY_US (250 * US_PER_MS)
#define FIRST_SAVE_US (2 * US_PER_S)

enum {
    CONFIG,
    LAST_GOOD,
    TEST
};

static const struct program_option known[] = {
    [CONFIG] = OPTION_CONFIG,
    [LAST_GOOD] = OPTION_LAST_GOOD,
    [TEST] = {"test", 0, "NAME", "send a trial to one destination, or to `heartbeat`, and exit"},
    {0},
};

struct forward_options {
    const char *config;
    const char *last_good;
    const char *test;
};

static int take_option(void *context, size_t index, char *value, struct error *err)
{
    struct forward_options *options = context;
    (void)err;
    if (index == CONFIG)
        options->config = value;
    else if (index == LAST_GOOD)
        options->last_good = value;
    else
        options->test = value;
    return 0;
}

static const struct command_line command_line = {
    .program = "plumb-forward",
    .above = "Usage: plumb-forward [-c FILE] [--last-good FILE] [--test NAME]\n"
             "Sends plumbd's log to PostgreSQL or MQTT, and its alarms to people.",
    .options = known,
    .take = take_option,
};

/* The state files are read and locked only at a start, so a disk that brings them needs one. */
static bool must_start_afresh(struct folder_watch *watch, const struct forward_options *options)
{
    if (!folder_watch_arrived(watch))
        return false;
    log_info("the disk that holds %s has appeared", watch->state_folder);
    AUTO_SITE const struct site *checked = NULL;
    struct error fault;
    return last_good_read(options->config, options->last_good, drivers_models(),
                          &site_findings_logged, &checked, &fault) >= 0;
}

/* Returns true for a reload, and false for a stop. Meanwhile this thread does the subscription's
 * writing, so that a stalled disk cannot hold up the socket. */
static bool await_signal(const sigset_t *signals, const struct forward_options *options,
                         struct folder_watch *watch, struct subscription *subscription)
{
    const struct timespec timeout = clock_timespec(SAVE_EVERY_US);
    for (;;) {
        if (subscription)
            subscription_save(subscription);
        const int number = sigtimedwait(signals, NULL, &timeout);
        if (number < 0 && must_start_afresh(watch, options))
            return true;
        if (number < 0)
            continue;
        if (subscription)
            subscription_save(subscription);
        if (number != SIGHUP)
            return false;
        AUTO_SITE const struct site *checked = NULL;
        if (site_read(options->config, drivers_models(), &site_findings_logged, &checked) >= 0)
            return true;
        log_error("not reloaded: the running configuration stays");
    }
}

/* Returns false if a thread is still running, and so using the site and the libraries. */
static bool stop_senders(struct sender **senders, size_t count, int stop_fd)
{
    bool ended = true;
    const int64_t until_us = clock_now_us() + STOP_GRACE_US;
    eventfd_write(stop_fd, 1);
    for (size_t i = 0; i < count && senders[i]; i++) {
        if (sender_join(senders[i], until_us))
            sender_free(senders[i]);
        else
            ended = false;
    }
    return ended;
}

/* A reload starts the program afresh in the same process, which also ends any thread that is stuck.
 * The signals stay blocked meanwhile, so none is lost. */
static int restart(char **argv)
{
    const char *path = (const char *)getauxval(AT_EXECFN); // NOLINT(performance-no-int-to-ptr)
    execv(path, argv);
    log_error("cannot run %s again: %s", path, strerror(errno));
    return EXIT_FAILED;
}

static int serve(const struct site *site, const sigset_t *signals,
                 const struct forward_options *options, char **argv)
{
    struct error err;
    struct folder_watch watch = folder_watch_start(site->forward_state);
    const size_t count = delivery_count(site);
    AUTO_FREE struct sender **senders = calloc(count + 1, sizeof(struct sender *));
    AUTO_CLOSE int stop_fd = eventfd(0, EFD_CLOEXEC);
    if (!senders || stop_fd < 0) {
        log_error("cannot start: %s", strerror(errno));
        return EXIT_FAILED;
    }
    CLEANUP(live_alarms_free_cleanup) struct live_alarms *live = NULL;
    CLEANUP(subscription_free_cleanup) struct subscription *subscription = NULL;
    CLEANUP(stuck_reds_free_cleanup) struct stuck_reds *stuck_reds = stuck_reds_new(site);
    int r = stuck_reds ? live_alarms_new(site, &live, &err) : error_no_memory(&err);
    if (r >= 0 && live_alarms_is_needed(live))
        r = subscription_start(site, live, stop_fd, &subscription, &err);
    for (size_t i = 0; r >= 0 && i < count; i++) {
        r = sender_new(site, i, stop_fd, &senders[i], &err);
        if (r < 0)
            break;
        senders[i]->live = live;
        senders[i]->stuck_reds = stuck_reds;
        r = sender_start(senders[i], &err);
    }

    /* The status is right once the program is ready, unless the disk stalls. */
    const int64_t saved_by_us = clock_now_us() + FIRST_SAVE_US;
    for (size_t i = 0; r >= 0 && i < count; i++)
        state_saver_wait(senders[i]->saver, saved_by_us);

    bool reload = false;
    if (r < 0) {
        log_error("%s", err.text);
    } else {
        if (count > 0)
            log_info("serving %zu destination%s for %s", count, text_plural(count), site->name);
        else
            log_info("%s has no `forward`, `notify` or `heartbeat`; waiting for a reload",
                     site->path);
        sd_notify(0, "READY=1");
        reload = await_signal(signals, options, &watch, subscription);
        sd_notify(0, reload ? "RELOADING=1" : "STOPPING=1");
        log_info(reload ? "reloading" : "stopping");
    }

    const bool ended = stop_senders(senders, count, stop_fd);
    const int status = reload ? restart(argv) : r < 0 ? EXIT_FAILED : EXIT_DONE;
    if (subscription)
        subscription_free(TAKE(subscription));
    if (!ended)
        _exit(status);
    return status;
}

int main(int argc, char **argv)
{
    struct forward_options options = {.config = DEFAULT_CONFIG_PATH};
    int status = options_parse(&command_line, argc, argv, &options);
    if (status != OPTIONS_KEEP_GOING)
        return status;

    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    if (!options.test)
        sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    AUTO_SITE const struct site *site = NULL;
    struct error fault;
    if (last_good_read(options.config, options.last_good, drivers_models(), &site_findings_logged,
                       &site, &fault) < 0)
        return EXIT_CONFIG;
    if (fault.text[0])
        log_warning("starting with the last good copy, %s", options.last_good);
    if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK ||
        mosquitto_lib_init() != MOSQ_ERR_SUCCESS) {
        log_error("cannot start libcurl and libmosquitto");
        return EXIT_FAILED;
    }
    json_object_seed(0); /* before there are threads */

    status = options.test ? trial_run(site, options.test) : serve(site, &signals, &options, argv);
    mosquitto_lib_cleanup();
    curl_global_cleanup();
    return status;
}
