#include "calc/chain.h"

#include <math.h>

struct chain_shape chain_sum(const double *links_mm, size_t count)
{
    struct chain_shape shape = {.least_mm = INFINITY, .most_mm = -INFINITY};
    double sum_mm = 0;

    for (; shape.known < count && !isnan(links_mm[shape.known]); shape.known++) {
        sum_mm += links_mm[shape.known];
        shape.least_mm = fmin(shape.least_mm, sum_mm);
        shape.most_mm = fmax(shape.most_mm, sum_mm);
    }
    return shape;
}
