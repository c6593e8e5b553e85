/* The configuration's limits, as lines to draw. */
#pragma once

#include "store/read/values.h"

#define LIMIT_LINES_MAX 16

struct limit_lines {
    size_t count;
    struct limit_line {
        enum alarm_level level;
        bool upper;
        double value;
    } lines[LIMIT_LINES_MAX];
};

/* Whether the alarm sets limits on that channel, other than through a chain. */
bool alarm_watches(const struct alarm *alarm, const char *device, const char *channel);

/* `site` may be NULL. Limits on a rate are left out. */
struct limit_lines limits_of_subject(const struct site *site, const struct subject *subject);
struct limit_lines limits_of_chain(const struct site *site, const char *chain);

/* Widens a range to hold the limits on the side that it leans to. One that leans to neither gets
 * both sides if it is of a movement, and otherwise the upper: gas rests on zero. */
void limits_widen(const struct limit_lines *limits, bool movement, double *low, double *high);

/* The worst level whose limit the value is beyond. */
enum alarm_level limits_level(const struct limit_lines *limits, double value);

struct limit_text {
    char text[200];
};

/* `amber ±3, red -2 to 5`; empty if there is none. Pure ASCII unless `utf8`. */
struct limit_text limits_describe(const struct limit_lines *limits, bool utf8);

/* Those of one alarm, even if they are on a rate. */
struct limit_lines limits_of_alarm(const struct alarm *alarm);
