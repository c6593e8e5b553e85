/* Decides when failures show that a database is damaged, and not that the disk had a bad moment. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

/* Zero it at the start, and after each success. */
struct suspicion {
    int code;
    int64_t since_us;
};

/* Counts a failure, which must be a fresh attempt. Returns true if the damage is confirmed. */
bool suspicion_add(struct suspicion *suspicion, int code, const char *path, int64_t now_us);

/* Checks every table but the readings, on a connection of its own. Gives -EUCLEAN for damage, and
 * -EBADMSG for a read error. */
int suspicion_check_tables(const char *path, struct error *err);
