/* From an instrument's raw counts to a channel's value. No other C file knows the formula; in SQL
 * the view private_reading does. */
#pragma once

#include "model/site.h"

static inline double calibration_apply(struct calibration calibration, double raw)
{
    return (raw * calibration.multiplier + calibration.addend) / calibration.divisor;
}

/* Units per count. It is negative for an inverted channel. */
static inline double calibration_gain(struct calibration calibration)
{
    return calibration.multiplier / calibration.divisor;
}

static inline bool calibration_equal(struct calibration a, struct calibration b)
{
    return a.multiplier == b.multiplier && a.addend == b.addend && a.divisor == b.divisor;
}
