/* The one rule for when the configuration says that a device is another sensor. */
#pragma once

#include "model/site.h"

struct sensor_identity {
    char model[SITE_MAX_NAME + 1];
    char serial_number[SITE_MAX_NAME + 1]; /* the last that was given; empty if none ever was */
};

/* Either may be NULL. */
struct sensor_identity sensor_identity_of(const char *model, const char *serial_number);

bool sensor_identity_equal(const struct sensor_identity *a, const struct sensor_identity *b);

/* The device has this model, and this serial number as its own or as `same_sensor_as`. */
bool sensor_goes_by(const struct sensor_identity *identity, const struct device *device);

/* It has another model, or a serial number other than the last that was given. Giving one for the
 * first time, leaving it out, or correcting it with `same_sensor_as` changes no sensor. */
bool sensor_is_new(const struct sensor_identity *known, const struct device *device);

/* What is known once the device has been seen. */
struct sensor_identity sensor_identity_after(const struct sensor_identity *known,
                                             const struct device *device);
