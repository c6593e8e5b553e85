/* An alarm's level, from its limits, hysteresis and hold. */
#pragma once

#include <stdbool.h>

#include "model/site.h"

/* What one reading, or one round of a chain, shows. */
struct evidence {
    double least, most; /* the same for a channel; for a chain, over its nodes */
    bool partial;       /* it is an estimate, so it may raise a level but not lower one */
};

/* Starts zeroed. */
struct limit_state {
    enum alarm_level level;
    bool low_side; /* while raised: which limit of the pair was crossed */
    /* For amber and red, the readings in a row that call for crossing that limit, either way. */
    unsigned runs[LEVEL_RED + 1];
    /* While raised: the sides that it was raised for, and the readings in a row past another. */
    bool raised_for_low, raised_for_high;
    unsigned swing_run;
};

/* As it stands after a restart, or with no limits. */
struct limit_state limit_state_at(enum alarm_level level, bool low_side);
/* Whether the latest readings call for a change that `hold` has yet to allow. */
bool limit_is_changing(const struct limit_state *state);

/* The one rule for "past a limit": above it by more than rounding. */
bool limit_above(double value, double limit);

/* Takes in evidence. A level is raised by passing its limit, and left by coming back inside it by
 * the hysteresis, each `hold` times in a row. Returns true if the level has changed, or has been
 * raised anew by passing the limit on the other side. */
bool limit_step(const struct alarm *alarm, struct limit_state *state, struct evidence evidence);

/* The level that this evidence would give to a clear alarm, with no `hold`. */
enum alarm_level limit_level_of(const struct alarm *alarm, struct evidence evidence);

/* Whichever of least and most is further past the limits, or nearer to them. */
double limit_worst(const struct alarm *alarm, enum alarm_level level, struct evidence evidence);

/* The limit that a raised state has crossed. */
double limit_crossed(const struct alarm *alarm, const struct limit_state *state);
