/* The file that a command writes its result to. */
#pragma once

#include "commands/cli/ctl.h"

/* What follows the last slash. */
const char *output_file_name(const char *path);

/* Whether an --output means standard output, which may be a file that must not be replaced. */
bool output_is_stdout(const char *path);

/* Refuses to write over the configuration, the log or one of the files that are kept beside it. */
int output_check(struct ctl *ctl, const char *path, struct error *err);

/* Says that a file was written: in words, or as `facts` with `file` and `bytes`. Takes `facts`. */
int output_announce(struct ctl *ctl, const char *path, const char *contents, json_t *facts,
                    struct error *err);
