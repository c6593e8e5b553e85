/* Which scale and coefficient belong to each of the sensors that a channel has had.
 *
 * An edit is a correction, so a sensor is read throughout with the last values that it was given.
 * But a person may enter the next sensor's values while the old one is still being read. So if its
 * zero change `takes_edits`, a sensor does not get the last edit of its scale, its sign or its
 * coefficient, where that was recent and the next sensor started with the edited value.
 *
 * A zero is numbered as by segments_zero_at(). The basis must have a series. */
#pragma once

#include "calc/segments.h"

/* How long before a sensor's last reading an edit is recent. */
#define SENSOR_RECENT_EDIT_MS INT64_C(86400000)

/* The channel's series at a position, or its last before it. */
const struct series_scale *series_scale_at(const struct movement_basis *basis,
                                           struct position position);

/* Those of the sensor that had this zero. */
const struct series_scale *sensor_scale(const struct movement_basis *basis, size_t zero);
double sensor_coefficient(const struct movement_basis *basis, size_t zero);

/* Whether that sensor has left an edit to the next one. */
bool sensor_passes_edits_on(const struct movement_basis *basis, size_t zero);

/* The flags of the zero change that sensor_is_new() calls for. */
struct zero_change sensor_change_from(const struct sensor_identity *known,
                                      const struct device *device);

/* Whether a zero change lies only between two serial numbers that the device now says are one
 * sensor's. */
bool sensor_change_is_denied(const struct movement_basis *basis, const struct zero_change *change,
                             const struct device *device);
