/* Mirrors into the log what the movement views need from the configuration. */
#pragma once

#include "store/read/points.h"

/* Gauge lengths, coefficients and chains. Another sensor's coefficient is left out until that
 * sensor has been recorded. */
int channel_settings_record(struct db *db, const struct site *site, struct error *err);
int channel_settings_record_device(struct db *db, const struct device *device, struct error *err);

/* The sensor that the channel's coming readings are from. */
int channel_settings_record_sensor(struct db *db, struct channel_name name,
                                   const struct sensor_identity *sensor, struct error *err);
