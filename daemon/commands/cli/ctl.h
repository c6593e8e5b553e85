/* What plumbctl gives each of its commands. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "base/json.h"
#include "commands/command.h"
#include "config/reader.h"
#include "model/site.h"
#include "store/db.h"

/* One run of plumbctl. It owns whatever the functions below hand out, unless they say otherwise. */
struct ctl;

/* clang-format off */
#define CTL_OPTION_FROM {"from", 0, "TIME", "start here: an ISO date or time, or a span such as 7d"}
#define CTL_OPTION_TO {"to", 0, "TIME", "stop before this"}
#define CTL_OPTION_DEVICE {"device", 0, "NAME", "only this device"}
#define CTL_OPTION_NOTE {"note", 0, "TEXT", "a remark to keep with it"}
#define CTL_OPTION_YES {"yes", 'y', NULL, "do not ask"}
/* clang-format on */

bool ctl_wants_json(const struct ctl *ctl);

/* NULL past the last one. A negative number is an argument, not an option. */
const char *ctl_argument(const struct ctl *ctl, int index);

/* Its value, "" for a flag, or NULL if it was not given. */
const char *ctl_option(const struct ctl *ctl, const char *name);

/* Marks the failure in `err` as a mistake on the command line, so that the exit status is 2. */
int ctl_usage(struct ctl *ctl, int code);

/* The configuration's name and paths alone, which are there even if the rest is broken. A command
 * that is given a port of its own, by --serial or --tcp, may run with no file: only then is it
 * NULL. */
const struct site_paths *ctl_paths(const struct ctl *ctl);

/* The whole configuration. If it is bad, its errors are printed and the exit status is 78. */
int ctl_site(struct ctl *ctl, const struct site **site, struct error *err);

/* The same for a command that can do without it: NULL if it is bad, and nothing is printed. */
const struct site *ctl_site_if_valid(struct ctl *ctl);

/* `commit_interval`, or its default if the configuration is bad. */
int64_t ctl_commit_interval_ms(struct ctl *ctl);

/* The log, for reading. Damaged stretches are passed over, and named when the command ends. */
int ctl_log(struct ctl *ctl, struct db **db, struct error *err);

/* Whether that has happened so far. */
bool ctl_skipped_damage(const struct ctl *ctl);

/* Has the daemon, if it runs, verify the database now. */
void ctl_suspect_damage(const struct ctl *ctl);

/* Passes with --yes. Otherwise asks on a terminal, and fails elsewhere. */
int ctl_confirm(struct ctl *ctl, const char *question, struct error *err);
