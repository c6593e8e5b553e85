/* Decides when failures show that a database is damaged, and not that the disk had a bad moment. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Zero it at the start, and after each success. */
struct suspicion {
    int code;
    int64_t since_us;
};

/* Counts a failure, which must be a fresh attempt. Returns true if the damage is confirmed. */
bool suspicion_add(struct suspicion *suspicion, int code, const char *path, int64_t now_us);
