/* plumbsim: plays the instruments of a configuration. */
#include <signal.h>
#include <string.h>

#include "base/log.h"
#include "base/options.h"
#include "base/program.h"
#include "base/text.h"
#include "base/timetext.h"
#include "config/reader.h"
#include "drivers/instrument.h"
#include "sim/control/requests.h"
#include "sim/history.h"

#define MAX_REPLAYS 64

enum {
    CONFIG,
    COPY,
    VALUES,
    REPLAY,
    RECORD,
    SCRIPT,
    SEED,
    NO_WIRE_TIME,
    HISTORY,
    HISTORY_INTERVAL,
    HISTORY_BASELINE
};

static const struct program_option known[] = {
    [CONFIG] = {"config", 'c', "FILE", "the topology"},
    [COPY] = {"copy", 0, "DIR", "always play a copy, and keep it and its log in DIR"},
    [VALUES] = {"values", 0, "MODE", "drift (the default), steady or tagged"},
    [REPLAY] = {"replay", 0, "DEVICE.CHANNEL=FILE:COLUMN",
                "take a channel from a CSV column, one row for each poll"},
    [RECORD] = {"record", 0, "FILE", "write down every measurement that is sent"},
    [SCRIPT] = {"script", 0, "FILE", "run these commands first"},
    [SEED] = {"seed", 0, "N", "seed the noise and the faults; by default 1"},
    [NO_WIRE_TIME] = {"no-wire-time", 0, NULL, "answer at once"},
    [HISTORY] = {"history", 0, "SPAN",
                 "fill a new log with a simulated past, such as 30d, and exit"},
    [HISTORY_INTERVAL] = {"history-interval", 0, "SPAN",
                          "between its polls, in place of each device's own"},
    [HISTORY_BASELINE] = {"history-baseline", 0, "SPAN",
                          "take baselines over its first SPAN, and run the alarms after"},
    {0},
};

struct plumbsim_options {
    const char *config, *copy, *script;
    struct sim_options sim;
    struct history_plan history;
    char *replays[MAX_REPLAYS];
    size_t replay_count;
};

static int parse_values(const char *text, enum value_mode *mode, struct error *err)
{
    static const char *const names[] = {
        [VALUES_DRIFT] = "drift", [VALUES_STEADY] = "steady", [VALUES_TAGGED] = "tagged"};

    for (enum value_mode each = 0; each < ARRAY_SIZE(names); each++) {
        if (text_equal(text, names[each])) {
            *mode = each;
            return 0;
        }
    }
    return error_set(err, -EINVAL, "must be drift, steady or tagged");
}

static int parse_span(const char *text, int64_t *span_ms, struct error *err)
{
    const int r = duration_parse(text, span_ms, err);

    if (r >= 0 && (*span_ms <= 0 || *span_ms > HISTORY_MAX_MS))
        return error_set(err, -ERANGE, "must be above zero, and at most %s",
                         duration_format(HISTORY_MAX_MS).text);
    return r;
}

static int take_option(void *context, size_t index, char *text, struct error *err)
{
    struct plumbsim_options *options = context;
    int64_t seed = 0;
    int r = 0;

    switch (index) {
    case CONFIG:
        options->config = text;
        break;
    case COPY:
        options->copy = text;
        break;
    case SCRIPT:
        options->script = text;
        break;
    case RECORD:
        options->sim.record_path = text;
        break;
    case VALUES:
        return parse_values(text, &options->sim.values, err);
    case SEED:
        r = integer_parse(text, 0, INT64_MAX, &seed, err);
        options->sim.seed = (uint64_t)seed;
        break;
    case HISTORY:
        return parse_span(text, &options->history.span_ms, err);
    case HISTORY_INTERVAL:
        return parse_span(text, &options->history.interval_ms, err);
    case HISTORY_BASELINE:
        return parse_span(text, &options->history.baseline_ms, err);
    case NO_WIRE_TIME:
        options->sim.wire_time = false;
        break;
    default:
        if (options->replay_count == MAX_REPLAYS)
            return error_set(err, -E2BIG, "may be given %d times; use --script", MAX_REPLAYS);
        options->replays[options->replay_count++] = text;
    }
    return r;
}

/* Returns OPTIONS_KEEP_GOING or the exit status. */
static int parse_options(int argc, char **argv, struct plumbsim_options *options)
{
    static const struct command_line command_line = {
        .program = "plumbsim",
        .above = "Usage: plumbsim -c FILE [OPTION]...\n"
                 "Plays every instrument of a topology on ptys and loopback ports. For a real\n"
                 "site's file it writes a copy that names its own ports and a scratch log.",
        .below = "Standard input takes commands as JSON lines; see plumbsim(1). For example:\n"
                 "  {\"command\":\"fault\",\"kind\":\"dead\",\"device\":\"pier1\"}",
        .options = known,
        .take = take_option,
    };

    const int status = options_parse(&command_line, argc, argv, options);
    if (status != OPTIONS_KEEP_GOING)
        return status;
    if (!options->config)
        return program_usage_error("name a topology with -c FILE");
    if (options->history.span_ms && options->copy)
        return program_usage_error("--history fills the file's own log, so it takes no --copy");
    if (MAX(options->history.interval_ms, options->history.baseline_ms) > options->history.span_ms)
        return program_usage_error(
            "--history-interval and --history-baseline need a longer --history");
    return OPTIONS_KEEP_GOING;
}

/* Cuts DEVICE.CHANNEL=FILE:COLUMN apart. */
static int start_replay(struct sim *sim, char *device, struct error *err)
{
    char *file = strchr(device, '='), *column = strrchr(device, ':');
    char *channel = file ? memrchr(device, '.', (size_t)(file - device)) : NULL;

    if (!channel || !column || column < file)
        return error_set(err, -EINVAL, "--replay takes DEVICE.CHANNEL=FILE:COLUMN, not %s", device);
    *channel++ = *file++ = *column++ = '\0';

    AUTO_JSON json_t *request = json_pack("{ss ss ss ss}", "device", device, "channel", channel,
                                          "file", file, "column", column);
    if (!request)
        return error_set(err, -EINVAL, "--replay takes UTF-8 text");
    return control_replay(sim, request, NULL, err);
}

static int set_scene(struct sim *sim, const struct plumbsim_options *options, struct error *err)
{
    for (size_t i = 0; i < options->replay_count; i++) {
        const int r = start_replay(sim, options->replays[i], err);
        if (r < 0)
            return r;
    }
    return options->script ? control_run_script(sim, options->script, err) : 0;
}

static int catch_signals(sd_event *event, struct error *err)
{
    static const int stopping[] = {SIGINT, SIGTERM, SIGHUP};
    sigset_t set;

    signal(SIGPIPE, SIG_IGN);
    signal(SIGTTIN, SIG_IGN); /* in a shell's background, reading the terminal just fails */
    sigemptyset(&set);
    for (size_t i = 0; i < ARRAY_SIZE(stopping); i++) {
        sigaddset(&set, stopping[i]);
        sigprocmask(SIG_BLOCK, &set, NULL);
        const int r = sd_event_add_signal(event, NULL, stopping[i], NULL, NULL);
        if (r < 0)
            return error_errno(err, r, "cannot catch signals");
    }
    return 0;
}

static int play(struct sim *sim, const struct plumbsim_options *options, struct error *err)
{
    CLEANUP(control_free_cleanup) struct sim_control *control = NULL;
    size_t count = 0;

    program_raise_descriptor_limit();
    int r = catch_signals(sim->stage.event, err);
    if (r < 0 || (r = sim_open_ports(sim, options->copy, err)) < 0 ||
        (r = set_scene(sim, options, err)) < 0)
        return r;

    for (size_t i = 0; i < sim->line_count; i++)
        count += sim->lines[i]->sensor_count;
    log_info("playing %zu instrument%s; now run: plumbd -c %s", count, text_plural(count),
             sim->config_path);
    control_announce(sim);

    r = control_start(sim, &control, err);
    if (r < 0)
        return r;
    r = sd_event_loop(sim->stage.event);
    return r < 0 ? error_errno(err, r, "stopped") : sim_flush_record(sim, err);
}

static int run(const struct site *site, const struct plumbsim_options *options, struct error *err)
{
    CLEANUP(sim_free_cleanup) struct sim *sim = NULL;

    int r = sim_new(site, &options->sim, &sim, err);
    if (r < 0)
        return r;
    if (!options->history.span_ms)
        return play(sim, options, err);
    r = set_scene(sim, options, err);
    return r < 0 ? r : history_write(sim, &options->history, err);
}

int main(int argc, char **argv)
{
    struct plumbsim_options options = {
        .sim = {.values = VALUES_DRIFT, .seed = 1, .wire_time = true}};
    AUTO_SITE const struct site *site = NULL;
    struct error err;

    const int status = parse_options(argc, argv, &options);
    if (status != OPTIONS_KEEP_GOING)
        return status;
    if (site_read(options.config, drivers_models(), &site_findings_logged, &site) < 0)
        return EXIT_CONFIG;
    if (run(site, &options, &err) < 0) {
        log_error("%s", err.text);
        return EXIT_FAILED;
    }
    return program_finish(EXIT_DONE);
}
