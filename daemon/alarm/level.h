/* An alarm's level: its rows of the kind ROW_LEVEL, and their events. */
#pragma once

#include "alarm/state.h"

/* Takes in evidence, and moves to the level that follows. */
void level_step(struct alarm_state *state, struct evidence evidence, bool beyond_range,
                int64_t ts_ms);
/* For an alarm on a span of time, which has no limits: takes in that span, and whether it is past
 * `limit_ms`. */
void level_set_by_span(struct alarm_state *state, int64_t span_ms, int64_t limit_ms, bool past,
                       int64_t ts_ms);

/* Ends an open row that no configured alarm continues. */
void level_withdraw(struct transitions *transitions, struct alarm_row row, const char *who,
                    struct alarm_time now);
