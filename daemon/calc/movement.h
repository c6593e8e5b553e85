/* A reading's movement under a segment. The view private_movement gives the same numbers, which a
 * test checks; docs/movement.md has the formulas. */
#pragma once

#include "calc/segments.h"
#include "model/sample.h"

/* NaN is SQL's NULL. */
struct movement {
    enum quality
        quality; /* the worse of the reading's and, if it is corrected, the temperature's */
    double change, mm_per_m, displacement_mm;
};

/* `temperature` is QUALITY_ABSENT if the poll gave none. */
struct movement movement_of(const struct segment *segment, struct reading reading,
                            struct reading temperature);

/* `of` is not ALARM_OF_VALUE. */
double movement_quantity(struct movement movement, enum alarm_quantity of);
