/* A round is the stretch of time in which each device of a group is polled once. Rounds start at
 * the multiples of their length, counted from 1970, as polls do. The view private_round agrees. */
#pragma once

#include <stdint.h>

#include "model/site.h"

/* The start of the round that holds that instant. */
static inline int64_t round_start_ms(int64_t ts_ms, int64_t length_ms)
{
    return ts_ms - (ts_ms % length_ms + length_ms) % length_ms;
}

/* The longest interval among a chain's links. */
int64_t round_length_ms(const struct chain *chain);
