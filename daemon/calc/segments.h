/* Works out, from what is known of one channel, the stretches in which its movement is a plain
 * function of its readings. schema/ has the tables of the same names, and the views that apply
 * the result. */
#pragma once

#include "calc/point.h"
#include "model/site.h"

#define SPANS_MAX_UNIT 64

struct series_facts {
    int64_t id;
    int slot;
    struct calibration calibration;
    double temperature_gain; /* degC per count; NaN if the device has no temperature */
    char unit[SPANS_MAX_UNIT];
};

struct baseline {
    int64_t id;
    struct place first, last; /* readings of its window */
    struct attitude attitude;
    double value; /* as it read then */
};

struct splice {
    struct place cut;    /* the old zero holds before this */
    struct place resume; /* the new one from this, once `after` is known */
    bool new_sensor;
    struct attitude before, after;
};

struct gauge {
    struct place from;
    double length_m; /* NaN if none */
    double coefficient;
};

/* Baselines are in the order in which they were taken, and the rest in the order of their places.
 */
struct channel_facts {
    struct series_facts *series;
    struct baseline *baselines;
    struct splice *splices;
    struct gauge *gauges;
    size_t series_count, baseline_count, splice_count, gauge_count;
};

struct span {
    const struct series_facts *series;
    int64_t from_ms, to_ms;
    int64_t baseline_id;
    const struct series_facts *sensor; /* whose scale and unit apply */
    struct attitude zero;
    double carried; /* the change when the sensor reads `zero` */
    double drift;   /* per count of temperature */
    double angle_deg;
    double length_m;
};

/* Calls `each` in the order of places, and stops at its first failure. */
int spans_lay_out(const struct channel_facts *facts,
                  int (*each)(void *context, const struct span *span), void *context);

/* How many splices there are at or before a place, which numbers the zero that holds there. */
size_t spans_zero_at(const struct channel_facts *facts, struct place place);

/* The coefficient of the sensor that had this zero. */
double spans_coefficient(const struct channel_facts *facts, size_t zero);
