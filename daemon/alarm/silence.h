/* An alarm with `silent_for`. */
#pragma once

#include "alarm/state.h"

/* Its device has answered, with readings of any quality. */
void silence_end(struct alarm_state *state, struct alarm_time now);
/* Returns when to call it again. */
int64_t silence_time(struct alarm_state *state, struct alarm_time now);
double silence_seconds(const struct alarm_state *state, struct alarm_time now);
