/* Looks at a database before SQLite opens it, for the damage that SQLite would not report, would
 * misname, or would make worse. The files beside it show whether it is ours. */
#pragma once

#include "base/error.h"

#define INSPECT_STRAY_WAL 1

/* Returns -EUCLEAN for damage, and INSPECT_STRAY_WAL if the file is an older copy that was put in
 * beside the WAL of the one before. Whatever is unclear returns 0, and is left to SQLite. */
int inspect_database(const char *path, struct error *err);
