/* Reads the numbers that a channel replays. */
#pragma once

#include <stddef.h>

#include "base/error.h"

#define CSV_MAX_ROWS 10000000

/* The column under that heading of the first line, for the caller to free; never empty. Fields may
 * be quoted, but not span lines. Blank lines are skipped. */
int csv_read_column(const char *path, const char *heading, double **rows, size_t *count,
                    struct error *err);
