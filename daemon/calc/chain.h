/* A chain's shape in one round. The view `profiles` gives the same sums, which a test checks. */
#pragma once

#include <stddef.h>

struct chain_shape {
    size_t known;             /* nodes with a cumulative displacement, from the fixed end */
    double least_mm, most_mm; /* of those */
};

/* Sums the links' displacements up to the first that is NaN. */
struct chain_shape chain_sum(const double *links_mm, size_t count);
