/* An export that grows by exactly what is new, for platforms that watch a file.
 *
 * The manifest records what is about to be added before any of it is written. A run that finds such
 * a record writes the same bytes over whatever an interrupted run left, so the file never shrinks
 * and no line comes twice. A file whose header no longer fits, or that came from another log, is
 * renamed FILE.N, and the new one goes on where it ended. Rows that have changed since they were
 * added are added again. */
#pragma once

#include <limits.h>

#include "export/export.h"

struct append_result {
    struct export_result export;
    bool repeated;                 /* some rows had changed, and were added again */
    char set_aside[PATH_MAX + 16]; /* where the old file went; empty if it did not */
};

/* The start of the request's period counts only for a file that is missing or empty. */
int export_append(const struct export_request *request, const char *path,
                  struct append_result *result, struct error *err);
