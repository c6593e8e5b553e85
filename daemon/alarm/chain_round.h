/* Gathers a chain's links, round by round. */
#pragma once

#include "alarm/state.h"

/* What a round showed. A link that gave nothing is held at its last good value. */
struct round_result {
    struct evidence evidence;
    bool held, beyond_range; /* some link is */
    bool excused;            /* each link that gave no whole value has a pause with an end */
};

/* Moves on to the round that holds that instant. Returns true, with a result, if that ends one that
 * was still waiting for a link. */
bool chain_round_enter(struct alarm_state *state, int64_t ts_ms, struct round_result *result);
/* Notes a link's first reading in this round, or with NULL that it missed a poll. Returns true,
 * with a result, if no other link is awaited. */
bool chain_round_take(struct alarm_state *state, struct alarm_input *link,
                      const struct estimate *estimate, struct round_result *result);
