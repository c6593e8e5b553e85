/* Works out, from what is known of one channel, the stretches in which its movement is a plain
 * function of its readings. schema/ has the tables of the same names, and the views that apply
 * the result. */
#pragma once

#include "calc/point.h"
#include "calc/sensor_identity.h"
#include "model/site.h"

#define SEGMENTS_MAX_UNIT 64

/* The channel that a temperature coefficient refers to. */
#define TEMPERATURE_CHANNEL "temperature"

struct series_scale {
    int64_t id;
    int slot;
    struct calibration calibration;
    double temperature_gain; /* degC per count; NaN if the device has no temperature */
    char unit[SEGMENTS_MAX_UNIT];
    int64_t first_ms;
};

struct baseline {
    int64_t id;
    struct position first, last; /* readings of its window */
    struct attitude attitude;
    double value; /* as it read then */
};

struct zero_change {
    struct position cut;    /* the old zero holds before this */
    struct position resume; /* the new one from this, once `after` is known */
    bool new_sensor;
    struct attitude before, after;
    bool takes_edits; /* those made shortly before may be the new sensor's: see sensor_history.h */
    bool serial_only; /* nothing but another serial number caused it */
};

struct channel_settings {
    struct position from;
    double length_m; /* NaN if none */
    double coefficient;
    struct sensor_identity sensor;
};

/* What the configuration now gives, from the start of the channel's history. */
struct channel_settings channel_settings_after(const struct channel_settings *old,
                                               struct channel_ref target);

/* Wherever they are from. */
bool channel_settings_equal(const struct channel_settings *a, const struct channel_settings *b);

/* Baselines are in the order in which they were taken, and the rest in the order of their
 * positions.
 */
struct movement_basis {
    struct series_scale *series;
    struct baseline *baselines;
    struct zero_change *zero_changes;
    struct channel_settings *settings;
    size_t series_count, baseline_count, zero_change_count, settings_count;
};

struct segment {
    const struct series_scale *series;
    int64_t from_ms, to_ms;
    int64_t baseline_id;
    const struct series_scale *sensor; /* whose scale and unit apply */
    struct attitude zero;
    double carried; /* the change when the sensor reads `zero` */
    double drift;   /* per count of temperature */
    double angle_deg;
    double length_m;
};

void movement_basis_free(struct movement_basis *basis);

#define AUTO_BASIS CLEANUP(movement_basis_free)

/* The change, corrected for temperature, of a reading in the segment. */
double segment_change(const struct segment *segment, struct attitude attitude);

/* Calls `each` in the order of positions, and stops at its first failure. */
int segments_lay_out(const struct movement_basis *basis,
                     int (*each)(void *context, const struct segment *segment), void *context);

/* How many zero changes there are at or before a place, which numbers the zero that holds there. */
size_t segments_zero_at(const struct movement_basis *basis, struct position position);

/* Where the zero with that number ends. */
struct position segments_zero_end(const struct movement_basis *basis, size_t zero);
