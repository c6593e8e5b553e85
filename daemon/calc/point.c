#include "calc/point.h"

#include "base/median.h"

int points_median(const struct point *points, size_t count, struct attitude *middle,
                  struct error *err)
{
    double *scratch = calloc(count + 1, sizeof(*scratch));
    if (!scratch)
        return error_no_memory(err);
    for (size_t i = 0; i < count; i++)
        scratch[i] = points[i].attitude.raw;
    middle->raw = median(scratch, count);
    for (size_t i = 0; i < count; i++)
        scratch[i] = points[i].attitude.temperature_raw;
    middle->temperature_raw = median(scratch, count);
    free(scratch);
    return 0;
}
