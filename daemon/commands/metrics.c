#include "status/metrics.h"

#include "base/log.h"
#include "commands/status.h"

/* The rest matters most when the log is in trouble, so that does not fail the command. */
static void add_readings(struct ctl *ctl, json_t *overview)
{
    struct db *db;
    struct error err;
    if (ctl_log(ctl, &db, &err) < 0 ||
        metrics_add_readings(overview, db, ctl_commit_interval_ms(ctl), &err) < 0)
        log_warning("readings are left out: %s", err.text);
}

static int run_metrics(struct ctl *ctl, struct error *err)
{
    if (ctl_wants_json(ctl))
        return ctl_usage(ctl, error_set(err, -EINVAL,
                                        "metrics has one format; for JSON, use status and latest"));
    AUTO_JSON json_t *overview = NULL;
    int r = status_ask_overview(ctl, &overview, err);
    if (r < 0 && r != -EHOSTDOWN && r != -ETIMEDOUT)
        return r;
    if (overview)
        add_readings(ctl, overview);
    metrics_write(overview, stdout);
    return EXIT_DONE;
}

const struct command metrics_command = {
    .name = "metrics",
    .summary = "print the site's state and readings for Prometheus",
    .run = run_metrics,
};
