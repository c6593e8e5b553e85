/* A backup that a person has named. */
#pragma once

#include "base/error.h"

/* Says so if the file is missing, empty, or no database of plumbd's. A damaged one passes. */
int backup_file_check(const char *path, struct error *err);
