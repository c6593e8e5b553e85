#include "base/median.h"

#include <math.h>
#include <stdlib.h>

static int compare(const void *left, const void *right)
{
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a > b) - (a < b);
}

double median(double *values, size_t count)
{
    size_t numbers = 0;
    for (size_t i = 0; i < count; i++) {
        const double value = values[i];
        if (isnan(value))
            continue;
        values[i] = values[numbers];
        values[numbers++] = value;
    }
    if (numbers == 0)
        return NAN;
    qsort(values, numbers, sizeof(*values), compare);
    return (values[(numbers - 1) / 2] + values[numbers / 2]) / 2;
}
