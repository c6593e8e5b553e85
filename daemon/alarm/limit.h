/* An alarm's level, from its limits, hysteresis and hold. */
#pragma once

#include <stdbool.h>

#include "model/site.h"

/* What one reading, or one round of a chain, shows. */
struct evidence {
    double least, most; /* the same for a channel; for a chain, over its nodes */
    bool partial;       /* some nodes are unknown, so it may raise a level but not lower one */
};

/* Starts zeroed. */
struct limit_state {
    enum alarm_level level;
    bool low_side; /* while raised: which limit of the pair was crossed */
    /* For amber and red, the readings in a row that call for crossing that limit, either way. */
    unsigned runs[LEVEL_RED + 1];
};

/* The one rule for "past a limit": above it by more than rounding. */
bool limit_above(double value, double limit);

/* Takes in good evidence. A level is raised by passing its limit, and left by coming back inside it
 * by the hysteresis, each `hold` times in a row. */
void limit_step(const struct alarm *alarm, struct limit_state *state, struct evidence evidence);

/* Whichever of least and most is further past the limits, or nearer to them. */
double limit_worst(const struct alarm *alarm, enum alarm_level level, struct evidence evidence);

/* The limit that a raised state has crossed. */
double limit_crossed(const struct alarm *alarm, const struct limit_state *state);
