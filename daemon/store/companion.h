/* The files that lie beside a database: DATABASE-wal, DATABASE-basis and the like. */
#pragma once

#include <limits.h>
#include <stdbool.h>

#include "base/error.h"

struct companion_path {
    char text[PATH_MAX + 48];
};

/* SQLite puts its other files beside the database's real path, not beside a link to it. */
struct companion_path companion(const char *path, const char *suffix);

bool companion_exists(const char *path, const char *suffix);

/* A name for the database and its companions to be kept under: DATABASE.WORD-TIME, not yet taken.
 */
struct companion_path companion_unused(const char *path, const char *word);

/* Renames those that exist, in order, so that it lasts through a power cut. The list ends with
 * NULL.
 */
int companion_move(const char *from, const char *to, const char *const *suffixes,
                   struct error *err);
