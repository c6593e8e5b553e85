/* The middle of a set of readings, which a passing lorry does not move. */
#pragma once

#include <stddef.h>

/* Reorders `values`. NaNs do not count, and the result is NaN if nothing else is there. */
double median(double *values, size_t count);
