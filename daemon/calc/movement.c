#include "calc/movement.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

static double sine(double degrees)
{
    return sin(degrees * (M_PI / 180));
}

struct movement movement_of(const struct segment *segment, struct reading reading,
                            struct reading temperature)
{
    enum quality quality = reading.quality;

    if (segment->drift != 0)
        quality = isnan(segment->zero.temperature_raw) ? QUALITY_INVALID
                                                       : MAX(quality, temperature.quality);
    if (quality >= QUALITY_INVALID || isnan(segment->carried))
        return (struct movement){QUALITY_INVALID, NAN, NAN, NAN};

    const double change = segment_change(segment, (struct attitude){reading.raw, temperature.raw});
    const double mm_per_m = 1000 * (sine(segment->angle_deg + change) - sine(segment->angle_deg));
    const bool in_mm = strcmp(segment->sensor->unit, "mm") == 0;
    return (struct movement){quality, change, mm_per_m,
                             in_mm ? change : mm_per_m * segment->length_m};
}

double movement_quantity(struct movement movement, enum alarm_quantity of)
{
    if (of == ALARM_OF_CHANGE)
        return movement.change;
    return of == ALARM_OF_MM_PER_M ? movement.mm_per_m : movement.displacement_mm;
}
