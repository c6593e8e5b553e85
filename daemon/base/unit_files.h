/* Reads what the administrator has set in systemd's unit files. It needs no running systemd. */
#pragma once

#include <stdbool.h>

/* Whether `test` holds for some word that is assigned to `key`, in the files that match the
 * pattern in /etc/systemd/system or /run/systemd/system. */
bool unit_files_find(const char *pattern, const char *key,
                     bool (*test)(const char *word, void *context), void *context);
