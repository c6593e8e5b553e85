/* The commands that read the log, and what they share. */
#pragma once

#include "base/atomic_file.h"
#include "base/progress.h"
#include "commands/cli/ctl.h"
#include "store/read/catalog.h"
#include "store/read/latest.h"

int records_latest(struct ctl *ctl, struct error *err);
int records_watch(struct ctl *ctl, struct error *err);
int records_events(struct ctl *ctl, struct error *err);
int records_availability(struct ctl *ctl, struct error *err);
int records_export(struct ctl *ctl, struct error *err);
int records_plot(struct ctl *ctl, struct error *err);
int records_report(struct ctl *ctl, struct error *err);
int records_backup(struct ctl *ctl, struct error *err);

/* The log, and what --from, --to and --device pick from it. */
struct selection {
    struct db *db;
    struct period period; /* PERIOD_ALL's ends where an option is absent */
    const char *device;   /* NULL for all */
    int64_t now_ms;
    int64_t commit_interval_ms;
};

int selection_read(struct ctl *ctl, struct selection *selection, struct error *err);

/* For a picture, gives the period the ends that no option gave. It starts where the log does. It
 * ends now, or, if nothing is logging and no start was given, where the log does. */
int selection_close_period(struct selection *selection, struct error *err);

/* A whole-number option; `value` is left alone if it is absent. */
int records_integer_option(struct ctl *ctl, const char *name, int64_t min, int64_t max,
                           int64_t *value, struct error *err);

/* Prints `value`, which may be NULL for want of memory, and takes its reference. */
int records_print_json(json_t *value, struct error *err);

/* What follows the last slash. */
const char *records_file_name(const char *path);

/* Whether an --output means standard output, which may be a file that must not be replaced. */
bool records_is_stdout(const char *path);

/* Refuses to write over the configuration, the log or one of the files that are kept beside it. */
int records_check_output(struct ctl *ctl, const char *path, struct error *err);

/* Says that a file was written: in words, or as `facts` with `file` and `bytes`. Takes `facts`. */
int records_announce(struct ctl *ctl, const char *path, const char *contents, json_t *facts,
                     struct error *err);

/* The table of `plumbctl latest`. Returns how many readings it has. */
int latest_print_table(const struct selection *selection, FILE *out, struct error *err);

/* A reading with `age_ms` and `stale`; NULL if memory ran out. */
json_t *latest_to_json(const struct selection *selection, const struct latest_reading *reading);

/* A progress line on standard error, if that is a terminal. It also ends the job on a signal that a
 * atomic file is holding back. It must stay where meter_start() found it. */
struct meter {
    struct progress progress;
    bool wanted, shown;
    int64_t next_us;
};

void meter_start(struct meter *meter);
void meter_clear(struct meter *meter);
